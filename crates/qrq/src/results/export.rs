//! The result of `export`.

use serde::Serialize;

use crate::Message;

/// A problem or a rule in another tool's language.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Exported {
    /// The contents of the file.
    pub text: String,
    /// What the file leaves aside.
    pub warnings: Vec<Message>,
    #[serde(skip)]
    pub(crate) notes: Vec<Message>,
}
