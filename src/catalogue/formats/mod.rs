//! Each format, and what all of their readers return.

pub mod ascii;
pub mod binary;
#[cfg(feature = "fits")]
pub mod fits;
#[cfg(feature = "hdf5")]
pub mod hdf5;
pub mod piece;
