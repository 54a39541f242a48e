//! Points and boxes in the periodic cube.

pub mod bounds;
pub mod cube;
pub mod hilbert;
pub mod lattice;
pub mod tree;
