//! Points and boxes in the periodic cube.

pub mod bounds;
pub mod cube;
pub mod hilbert;
pub mod lattice;
mod ordering;
pub mod tree;
