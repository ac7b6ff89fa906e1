//! The job `inspect`.
