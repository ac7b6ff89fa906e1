//! How long customers wait and stay.

pub(crate) mod first_come;
