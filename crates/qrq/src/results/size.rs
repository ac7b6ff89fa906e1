//! The result of `size`.
