//! The public face of the finder and of the readers: plain slices in, plain values out.

mod arrays;
mod finder;
mod full_catalogue;
#[cfg(feature = "hdf5")]
mod history;
mod labels;
mod options;
mod placement;
mod reals;
mod snapshot;
mod spacing;
#[cfg(feature = "hdf5")]
mod tracks;

pub use arrays::Arrays;
pub use finder::{Finder, Particles, Timings};
pub use full_catalogue::{Description, FullCatalogue, List};
pub use options::FindOptions;
pub use reals::Reals;
pub use snapshot::Snapshot;
#[cfg(feature = "hdf5")]
pub use {
    history::{History, HistoryOptions},
    tracks::Tracks,
};
