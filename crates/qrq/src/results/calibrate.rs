//! The result of `calibrate`.
