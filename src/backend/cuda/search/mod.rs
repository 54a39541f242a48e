//! Searches of a cloud's tree.

mod nearest;
#[cfg(test)]
mod nearest_tests;
mod neighbours;
mod shells;
mod tree;

pub use nearest::nearest;
pub use neighbours::{earlier_neighbours, points_of, smoothed_masses, smoothing_lengths};
pub use shells::survey;
