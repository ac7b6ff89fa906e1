//! The paper's statements about balance, as code.

pub(crate) mod balance;
pub(crate) mod controlled;
pub(crate) mod lp;
pub(crate) mod polytope;
