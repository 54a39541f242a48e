//! Potentials of sets of bodies, and what follows from them.

mod batch;
mod binding;
mod orbits;
mod oversized;

pub use binding::{depths, rank};
pub use orbits::peak_orbits;
pub use oversized::in_pieces;
