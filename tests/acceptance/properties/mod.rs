//! Random walks and fault matrices, each of which checks one rule over many runs.

pub mod convergence;
pub mod link_faults;
pub mod link_walk;
pub mod soak;
