//! What is measured about one halo, once its sums or its members are in one place.

mod binding;
mod overdensity;
mod potential;
mod properties;

pub use binding::{Body, Gravity, rank_members};
pub use overdensity::{Overdensities, Shell};
pub use properties::Units;
