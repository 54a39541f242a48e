//! What is measured about one halo, once its sums or its members are in one place.

mod binding;
mod overdensity;
mod physics;
mod properties;

pub use binding::{Ordered, describe, order_by_binding};
pub use overdensity::{Growth, Overdensities};
pub use physics::Physics;
pub use properties::Units;
