//! How long customers wait and stay.
