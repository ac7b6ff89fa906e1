//! Any job's result, for Python to show and to save.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use pyo3::prelude::*;
use qr_report::{Cell, Page, Table};
use qrq::{Message, Wording, files};

use crate::errors::{InputError, Outcome, guarded};
use crate::inputs::{Policy, Scenario};
use crate::worker::perform;

/// What all results share, without their types.
trait Erased: Send + Sync {
    fn text(&self) -> String;
    fn json(&self) -> String;
    fn table(&self) -> Table;
    fn page(&self) -> Page;
    fn messages(&self) -> [&[Message]; 2];
}

impl<T: qrq::Answer + Send + Sync> Erased for T {
    fn text(&self) -> String {
        qrq::Answer::text(self, Wording::Keywords)
    }

    fn json(&self) -> String {
        self.to_json()
    }

    fn table(&self) -> Table {
        qrq::Answer::table(self)
    }

    fn page(&self) -> Page {
        qrq::Answer::page(self)
    }

    fn messages(&self) -> [&[Message]; 2] {
        [self.notes(), self.warnings()]
    }
}

/// The arguments of Python's `Pickled`.
type Shown = (String, String, String, String, String);

type Writer = Arc<dyn Fn(&Path) -> qrq::Result + Send + Sync>;

/// The result of a job.
#[pyclass(frozen, module = "qrq._native")]
pub(crate) struct Answer {
    result: Arc<dyn Erased>,
    /// Its policies, by the path of each in its JSON.
    policies: Vec<(String, qrq::Policy)>,
    scenario: Option<qrq::Scenario>,
    /// The files that it can write, by their keywords.
    writers: Vec<(&'static str, Writer)>,
}

/// An [`Answer`] in the making, while the result's type is still known.
pub(crate) struct Draft<T> {
    result: Arc<T>,
    answer: Answer,
}

impl<T: qrq::Answer + Send + Sync + 'static> Draft<T> {
    pub(crate) fn new(result: T) -> Self {
        let result = Arc::new(result);
        let draft = Self {
            answer: Answer {
                result: result.clone(),
                policies: Vec::new(),
                scenario: None,
                writers: Vec::new(),
            },
            result,
        };
        draft.writes("report", |result, path| {
            files::save(path, &qrq::Answer::page(result).to_html())
        })
    }

    pub(crate) fn holds(mut self, place: &str, pick: impl Fn(&T) -> Option<&qrq::Policy>) -> Self {
        self.answer
            .policies
            .extend(pick(&self.result).map(|policy| (place.into(), policy.clone())));
        self
    }

    pub(crate) fn makes(mut self, pick: fn(&T) -> qrq::Scenario) -> Self {
        self.answer.scenario = Some(pick(&self.result));
        self
    }

    pub(crate) fn writes(
        mut self,
        keyword: &'static str,
        write: fn(&T, &Path) -> qrq::Result,
    ) -> Self {
        let result = self.result.clone();
        self.answer.writers.push((keyword, Arc::new(move |path| write(&result, path))));
        self
    }

    pub(crate) fn done(self) -> Outcome<Answer> {
        Ok(self.answer)
    }
}

#[pymethods]
impl Answer {
    fn text(&self) -> Outcome<String> {
        guarded(|| Ok(self.result.text()))
    }

    fn json(&self) -> Outcome<String> {
        guarded(|| Ok(self.result.json()))
    }

    /// The main table as JSON: a list of rows, the header first.
    fn table(&self) -> Outcome<String> {
        let value = |cell: &Cell| match cell {
            Cell::Text(text) => text.as_str().into(),
            Cell::Number(number) => (*number).into(),
            _ => serde_json::Value::Null,
        };
        let rows = |table: Table| {
            table
                .rows()
                .iter()
                .map(|row| row.iter().map(value).collect::<serde_json::Value>())
                .collect()
        };
        guarded(|| Ok(serde_json::Value::Array(rows(self.result.table())).to_string()))
    }

    /// The report, to embed in another page.
    fn fragment(&self, py: Python<'_>) -> PyResult<String> {
        let result = self.result.clone();
        perform(py, None, move || Ok(result.page().to_fragment()))
    }

    /// The notes, and the warnings.
    fn messages(&self) -> (Vec<String>, Vec<String>) {
        let worded = |messages: &[Message]| {
            messages.iter().map(|text| text.worded(Wording::Keywords)).collect()
        };
        self.result.messages().map(worded).into()
    }

    fn policy(&self, place: &str) -> Option<Policy> {
        self.policies.iter().find(|(own, _)| own == place).map(|(_, policy)| Policy(policy.clone()))
    }

    fn scenario(&self) -> Option<Scenario> {
        self.scenario.clone().map(Scenario)
    }

    /// It cannot change, so it is its own copy.
    fn __deepcopy__(own: Py<Self>, _memo: &Bound<'_, PyAny>) -> Py<Self> {
        own
    }

    /// A pickle holds all that a result can show, since the library's results cannot be read back.
    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<(Bound<'py, PyAny>, Shown)> {
        let result = self.result.clone();
        let (html, fragment) = perform(py, None, move || {
            let page = result.page();
            Ok((page.to_html(), page.to_fragment()))
        })?;
        let shown = (self.text()?, self.json()?, self.table()?, html, fragment);
        Ok((py.import("qrq._record")?.getattr("Pickled")?, shown))
    }

    /// Writes the file that `keyword` stands for.
    fn save(&self, py: Python<'_>, keyword: &str, path: PathBuf) -> PyResult<()> {
        let own =
            self.writers.iter().find(|(own, _)| *own == keyword).map(|(_, writer)| writer.clone());
        // Otherwise, `out` and `out_optimal` are for policies.
        let policy = self.policy(if keyword == "out" { "policy" } else { "optimal.policy" });
        let of_policy =
            policy.map(|policy| -> Writer { Arc::new(move |path| policy.0.save(path)) });
        let writer = own.or(of_policy).ok_or_else(|| {
            InputError::new_err(format!("this result has nothing to write for `{keyword}`"))
        })?;
        perform(py, None, move || Ok(writer(&path)?))
    }
}

/// Writes a file, whole or not at all.
#[pyfunction]
pub(crate) fn save_text(path: PathBuf, text: &str) -> Outcome {
    guarded(|| Ok(files::save(path, text)?))
}
