//! How `calibrate` shows its result.
