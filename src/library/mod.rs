//! The public face of the finder and of the readers: plain slices in, plain values out.

mod arrays;
mod device_arrays;
mod finder;
mod full_catalogue;
#[cfg(feature = "hdf5")]
mod history;
mod joined;
mod labels;
mod on_device;
mod options;
mod placement;
mod ranks;
mod reals;
mod snapshot;
mod spacing;
#[cfg(test)]
mod tests;
#[cfg(feature = "hdf5")]
mod tracks;

pub use arrays::Arrays;
pub use device_arrays::{DeviceArray, DeviceLabels, DeviceStream, Number};
pub use finder::{Finder, Particles, Timings};
pub use full_catalogue::{Description, FullCatalogue, List};
pub use options::FindOptions;
pub use ranks::Ranks;
pub use reals::Reals;
pub use snapshot::Snapshot;
#[cfg(feature = "hdf5")]
pub use {
    history::{History, HistoryOptions},
    tracks::Tracks,
};
