//! Searches of a cloud's tree.

mod earlier;
mod nearest;
#[cfg(test)]
mod nearest_tests;
mod shells;
mod smoothing;
mod tree;

pub use earlier::earlier_neighbours;
pub use nearest::nearest;
pub use shells::survey;
pub use smoothing::{smooth, smoothed_masses};
