//! The result of `inspect`.
