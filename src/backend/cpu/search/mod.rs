//! Searches of a cloud's tree, which its first search builds for all.

mod earlier;
mod nearby;
mod nearest;
mod packets;
mod selection;
mod shells;
mod smoothing;
mod walk;

pub use earlier::earlier_neighbours;
pub use nearest::nearest;
pub use shells::survey;
pub use smoothing::{smooth, smoothed_masses};
