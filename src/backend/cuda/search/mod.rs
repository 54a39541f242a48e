//! Searches of a cloud's tree.

mod neighbours;
mod shells;
mod tree;

pub use neighbours::{earlier_neighbours, nearest, smoothed_masses, smoothing_lengths};
pub use shells::survey;
