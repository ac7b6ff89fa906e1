//! One pool at any size: its exact performance, and rules by class or by level.
