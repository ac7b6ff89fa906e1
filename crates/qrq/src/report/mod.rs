//! Results as people read them: text, tables and pages.

mod calibrate;
mod delays;
mod evaluate;
mod fit;
mod inspect;
mod learn;
mod listings;
mod map;
mod overload;
mod replay;
mod sections;
mod simulate;
mod size;
mod solve;
mod sweep;
mod text;
mod unanswered;

use qr_report::{Page, Table};
use serde::Serialize;

use crate::{Message, Wording};

/// What every result can show of itself.
pub trait Answer: Serialize {
    /// The result as the command prints it.
    fn text(&self, wording: Wording) -> String;

    /// Its main table, with the names that JSON uses for its columns.
    fn table(&self) -> Table;

    /// Its report. Drawing the figures may take as long as the job did.
    fn page(&self) -> Page;

    /// What the reader must know before trusting it.
    fn warnings(&self) -> &[Message] {
        &[]
    }

    /// What was passed over or assumed on the way.
    fn notes(&self) -> &[Message] {
        &[]
    }

    /// The command's JSON.
    fn to_json(&self) -> String {
        stamped(self)
    }
}

/// An object as JSON, led by the version of its format.
fn stamped(body: &(impl Serialize + ?Sized)) -> String {
    #[derive(Serialize)]
    struct Stamped<'a, T: ?Sized> {
        format: u32,
        #[serde(flatten)]
        body: &'a T,
    }
    format!("{:#}\n", serde_json::json!(Stamped { format: 1, body }))
}
