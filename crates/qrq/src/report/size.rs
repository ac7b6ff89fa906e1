//! How `size` shows its result.
