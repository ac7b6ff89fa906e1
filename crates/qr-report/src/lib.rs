//! Figures, tables and pages from plain data. Nothing here knows about queues.
//!
//! Every string given is treated as text: markup is escaped, and a CSV cell is never a formula.
//! Figures use the Okabe–Ito and viridis colours, which colour-blind readers can tell apart.
//!
//! ```
//! use qr_report::{Axis, LineChart, Page, Series};
//!
//! let chart = LineChart::new("Gain", Axis::linear("load"), Axis::linear("gain"))
//!     .with_series(Series::new("<best>", [(0.5, 1.0), (0.9, 1.4)]));
//! let html = Page::new("A sweep").figures([chart.draw()]).to_html();
//! assert!(html.contains("&lt;best&gt;"));
//! ```

mod axis;
mod bars;
mod canvas;
mod destination;
mod figure;
mod file;
mod heat_map;
mod lattice;
mod lines;
mod number;
mod page;
mod style;
mod table;
mod violins;

pub use axis::Axis;
pub use bars::BarChart;
pub use figure::Figure;
pub use file::AtomicFile;
pub use heat_map::HeatMap;
pub use lattice::LatticeDiagram;
pub use lines::{LineChart, Series};
pub use number::significant;
pub use page::Page;
pub use style::{Colour, Dash};
pub use table::{Cell, Table};
pub use violins::ViolinChart;
