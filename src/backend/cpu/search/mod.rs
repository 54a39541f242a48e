//! Searches of a cloud's tree.

mod nearest;
mod neighbours;
mod shells;
mod walk;

pub use nearest::nearest;
pub use neighbours::{earlier_neighbours, smoothed_masses, smoothing_lengths};
pub use shells::survey;
