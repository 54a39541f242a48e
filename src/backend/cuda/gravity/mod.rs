//! Potentials of sets of bodies, and what follows from them.

mod binding;
mod depths;
mod fields;
mod orbits;
mod oversized;

pub use binding::{deepest, rank};
pub use depths::depths;
pub use fields::fields;
pub use orbits::peak_orbits;
pub use oversized::in_pieces;
