//! Sets of bodies on the device, and the orders within them.

mod batch;
mod curve;
mod parts;
mod sorting;

pub use batch::Batch;
pub use curve::Curve;
pub use parts::{Part, for_each_member, parts, parts_with};
pub use sorting::{sort, sort_by_distance};
