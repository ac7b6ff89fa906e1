//! The job `replay`.
