//! The results that are only a table or a file: `example`, `check` and `export`.

use qr_report::{Page, Table};

use crate::results::{Checked, Examples, Exported};
use crate::{Answer, Message, Wording};

impl Answer for Examples {
    fn text(&self, _: Wording) -> String {
        self.table().to_text()
    }

    fn table(&self) -> Table {
        let mut table = Table::new(["name", "kind", "problem"]);
        for example in &self.examples {
            table.push(
                [&example.name, &example.kind, &example.summary].map(|text| text.as_str().into()),
            );
        }
        table
    }

    fn page(&self) -> Page {
        Page::new("Bundled scenarios").table(&self.table())
    }
}

impl Checked {
    fn scope(&self) -> String {
        let microstates = self.microstates;
        self.max_total.map_or_else(
            || format!("Checked on all {microstates} microstates."),
            |level| {
                format!(
                    "Checked on the {microstates} microstates with at most {level} {}.",
                    self.counted
                )
            },
        )
    }
}

impl Answer for Checked {
    fn text(&self, _: Wording) -> String {
        format!("{}\n{}\n", self.table().to_text(), self.scope())
    }

    fn table(&self) -> Table {
        let mut table = Table::new(["check", "result"]);
        for check in &self.checks {
            table.push([check.name.into(), if check.holds { "holds" } else { "fails" }.into()]);
        }
        table
    }

    fn page(&self) -> Page {
        let page = Page::new("Checks").table(&self.table()).paragraph(&self.scope());
        self.checks.iter().filter_map(|check| check.witness.as_deref()).fold(page, Page::warning)
    }
}

impl Answer for Exported {
    fn text(&self, _: Wording) -> String {
        self.text.clone()
    }

    fn table(&self) -> Table {
        let mut table = Table::new(["line"]);
        self.text.lines().for_each(|line| table.push([line.into()]));
        table
    }

    fn page(&self) -> Page {
        Page::new("Export").listing(&self.text)
    }

    fn warnings(&self) -> &[Message] {
        &self.warnings
    }

    fn notes(&self) -> &[Message] {
        &self.notes
    }
}
