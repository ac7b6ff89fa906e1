//! Pools, against the lattice and the chain.
