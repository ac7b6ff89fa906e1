//! The job `size`.
