//! How `inspect` shows its result.
