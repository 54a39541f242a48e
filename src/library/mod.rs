//! The public face of the finder and of the readers: plain slices in, plain values out.

mod arrays;
mod finder;
mod full_catalogue;
mod labels;
mod options;
mod placement;
mod reals;
mod snapshot;
mod spacing;

pub use arrays::Arrays;
pub use finder::{Finder, Particles, Timings};
pub use full_catalogue::{Description, FullCatalogue, List};
pub use options::FindOptions;
pub use reals::Reals;
pub use snapshot::Snapshot;
