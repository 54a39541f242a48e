//! Points and boxes in the periodic cube.

pub mod bounds;
pub mod cube;
pub mod kd_tree;
pub mod lattice;
