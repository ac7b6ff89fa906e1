//! What a job has to say beside its answer.

use qr_input::Wording;
use serde::Serialize;

/// A warning or a note. It may name options, which each front end spells in its own way.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Message(String);

impl Message {
    /// Those of these messages that apply.
    pub(crate) fn all<const N: usize>(candidates: [(bool, &str); N]) -> Vec<Self> {
        candidates
            .into_iter()
            .filter(|&(applies, _)| applies)
            .map(|(_, text)| text.into())
            .collect()
    }

    /// The text, with options spelt as a front end does.
    pub fn worded(&self, wording: Wording) -> String {
        wording.apply(&self.0)
    }
}

impl<T: Into<String>> From<T> for Message {
    fn from(template: T) -> Self {
        Self(template.into())
    }
}

impl std::fmt::Display for Message {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.worded(Wording::Plain))
    }
}

impl Serialize for Message {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}
