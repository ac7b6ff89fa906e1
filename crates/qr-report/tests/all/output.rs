//! Text stays text, and awkward data still draws.

use qr_report::{
    Axis, BarChart, Cell, Colour, Dash, Figure, HeatMap, LatticeDiagram, LineChart, Page, Series,
    Table, ViolinChart,
};

fn figures(name: &str, values: &[f64]) -> Vec<Figure> {
    let (points, side) = (
        || values.iter().map(|&value| (value, value)),
        || (name.to_owned(), vec![name.to_owned(); values.len()]),
    );
    let curve = |axis: Axis| {
        LineChart::new(name, axis.clone(), axis)
            .with_series(Series::new(name, points()).with_band(values.to_vec()))
            .with_series(Series::new(name, points()).with_band(values.to_vec()).stepped())
            .with_series(Series::new(name, points()).scattered())
            .with_level(name, 1.0, Dash::Dotted)
            .with_marker(name, 1.0, Dash::Dashed)
            .draw()
    };
    vec![
        curve(Axis::linear(name)),
        curve(Axis::logarithmic(name).with_zero()),
        curve(Axis::labelled(name, side().1).with_zero()),
        BarChart::new(name, Axis::linear(name), side().1).with_series(name, values.to_vec()).draw(),
        ViolinChart::new(name, Axis::linear(name))
            .with_group(name, Colour::Blue, values.to_vec())
            .draw(),
        HeatMap::new(name, side(), side(), |column, _| Some(values[column])).draw(),
        LatticeDiagram::new(name, name, name).with_node([0, 0], Some(1.0), [true; 2]).draw(),
    ]
}

#[test]
fn markup_in_names_is_escaped() {
    let name = "<b>\"&";
    let mut table = Table::new([name]);
    table.push([name.into()]);
    let page = Page::new(name)
        .heading(name)
        .paragraph(name)
        .warning(name)
        .answer(&[name])
        .highlights(&[(name, name)])
        .listing(name)
        .table(&table);
    for text in figures(name, &[1.0, 2.0]).iter().map(Figure::to_svg).chain([page.to_html()]) {
        assert!(!text.contains("<b>") && text.contains("&lt;b&gt;&quot;&amp;"));
    }
}

#[test]
fn awkward_data_gives_finite_coordinates() {
    for values in
        [&[][..], &[0.0], &[5.0, 5.0], &[1e-300, 1e300], &[-1.0, f64::NAN, f64::INFINITY, 2.0]]
    {
        for svg in figures("x", values).iter().map(Figure::to_svg) {
            assert!(!svg.contains("NaN") && !svg.contains("inf"), "{values:?}\n{svg}");
        }
    }
}

#[test]
fn csv_cells_are_exact_and_never_formulas() {
    let cells = [
        Cell::from(-0.1 - 0.2),
        1e-30.into(),
        "=1+1".into(),
        "-a".into(),
        "a,\"b\"".into(),
        Cell::Empty,
    ];
    assert_eq!(
        cells.map(|cell| cell.to_csv()),
        ["-0.30000000000000004", "1e-30", "'=1+1", "'-a", "\"a,\"\"b\"\"\"", ""]
    );
}

#[test]
fn text_with_another_separator_is_quoted() {
    let mut table = Table::new(["name", "value"]);
    table.push(["a;=b".into(), 2.0.into()]);
    assert_eq!(table.to_csv(), "\"name\",\"value\"\n\"a;=b\",2\n");
    assert_eq!(Cell::from("a\n").to_csv(), "\"a\n\"");
}

#[test]
fn a_fragment_styles_nothing_outside_itself() {
    let fragment = Page::new("<b>").paragraph("text").to_fragment();
    assert!(fragment.starts_with("<div class=\"qrq ") && fragment.ends_with("</div>\n"));
    assert!(!["<b>", "<body", "<meta", "<script"].iter().any(|tag| fragment.contains(tag)));
    let selectors: Vec<&str> =
        fragment.lines().filter_map(|line| line.split_once(" {")).map(|rule| rule.0).collect();
    assert!(selectors.len() > 10);
    assert!(selectors.iter().flat_map(|list| list.split(", ")).all(|one| one.starts_with(".qrq")));
}

#[test]
fn a_step_lasts_until_the_next_and_a_gap_breaks_the_line() {
    let svg = LineChart::new("", Axis::linear(""), Axis::linear("").with_range(0.0, 2.0))
        .with_series(
            Series::new("", [(0.0, 0.0), (1.0, 2.0), (2.0, f64::NAN), (3.0, 1.0)]).stepped(),
        )
        .draw()
        .to_svg();
    let lines: Vec<&str> =
        svg.split("points=\"").skip(1).map(|rest| rest.split('"').next().unwrap()).collect();
    // The frame runs from 54.7 to 422 across, and from 254 to 30 upwards.
    assert_eq!(lines, ["54.7,254.0 146.5,254.0 146.5,30.0 238.3,30.0", "330.2,142.0 422.0,142.0"]);
}

#[test]
fn a_week_of_half_hours_is_labelled_by_day() {
    let names = (0..336).map(|k| format!("day {} {:02}:{}0", k / 48, k % 48 / 2, k % 2 * 3));
    let staff = Series::new("", (0..336).map(|k| (f64::from(k), f64::from(k % 48)))).stepped();
    let chart = LineChart::new("", Axis::labelled("", names), Axis::counts("").with_zero());
    let svg = chart.with_size(900, 300).with_series(staff).draw().to_svg();
    assert_eq!((svg.matches(">day ").count(), svg.matches(" 00:00<").count()), (7, 7));
}
