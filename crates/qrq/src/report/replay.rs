//! How `replay` shows its result.
