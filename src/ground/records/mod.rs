//! Plain data that passes between layers.

pub mod backend_choice;
pub mod cosmology;
pub mod halo;
pub mod particles;
pub mod rows;
pub mod subhalo;
#[cfg(feature = "hdf5")]
pub mod track;
pub mod track_settings;
pub mod unit;
