//! The job `calibrate`.
