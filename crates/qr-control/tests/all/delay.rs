//! Delays, against tagged chains and formulas.
