//! Builds a page with a table and a chart, and saves it in the temporary folder.

use qr_report::{AtomicFile, Axis, LineChart, Page, Series, Table};

fn main() -> std::io::Result<()> {
    let points: Vec<(f64, f64)> = (1..10)
        .map(|tenths| f64::from(tenths) / 10.0)
        .map(|load| (load, load / (1.0 - load)))
        .collect();
    let mut table = Table::new(["load", "mean number"]);
    points.iter().for_each(|&(load, mean)| table.push([load.into(), mean.into()]));
    let chart = LineChart::new("M/M/1", Axis::linear("load"), Axis::linear("mean number"))
        .with_series(Series::new("exact", points));

    let path = std::env::temp_dir().join("qr-report-example.html");
    AtomicFile::save(
        &path,
        Page::new("A single queue").figures([chart.draw()]).table(&table).to_html(),
    )?;
    println!("wrote {}", path.display());
    Ok(())
}
