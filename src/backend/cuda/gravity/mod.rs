//! Potentials of sets of bodies, and what follows from them.

mod binding;
mod depths;
mod fields;
mod orbits;
mod oversized;

pub use binding::{deepest, deepest_of_batch, rank};
pub use depths::{depths, depths_of_batch};
pub use fields::{fields, fields_of_batch};
pub use orbits::peak_orbits;
pub use oversized::in_pieces;
