//! Text stays text, awkward data still draws, and files are all or nothing.

use std::io::Write;

use qr_report::{
    AtomicFile, Axis, BarChart, Cell, Colour, Dash, Figure, HeatMap, LatticeDiagram, LineChart,
    Page, Series, Table, ViolinChart,
};

fn figures(name: &str, values: &[f64]) -> Vec<Figure> {
    let (points, side) = (
        || values.iter().map(|&value| (value, value)),
        || (name.to_owned(), vec![name.to_owned(); values.len()]),
    );
    let curve = |axis: Axis| {
        LineChart::new(name, axis.clone(), axis)
            .with_series(Series::new(name, points()).with_band(values.to_vec()))
            .with_level(name, 1.0, Dash::Dotted)
            .draw()
    };
    vec![
        curve(Axis::linear(name)),
        curve(Axis::logarithmic(name)),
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
fn a_file_changes_only_on_commit() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("file");
    AtomicFile::save(&path, "old").unwrap();
    let mut abandoned = AtomicFile::create(&path).unwrap();
    abandoned.write_all(&[0; 100_000]).unwrap();
    drop(abandoned);
    assert_eq!(
        (
            std::fs::read_to_string(&path).unwrap(),
            std::fs::read_dir(folder.path()).unwrap().count()
        ),
        ("old".into(), 1)
    );
}
