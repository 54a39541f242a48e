//! Potentials of sets of bodies, and what follows from them.
//!
//! Each vector lane is a member of its own and meets its sources in one fixed order, with correctly rounded operations
//! only. The kernels keep the same order, so the bits are the same for any vector width, thread count and backend.

mod binding;
mod fields;
mod law;
mod orbits;
mod sorted_set;
mod walk;

pub use binding::{OnThreads, Summation, deepest, depths, rank};
pub use fields::fields;
pub use orbits::peak_orbits;
pub use sorted_set::SortedSet;
pub use walk::Walk;
