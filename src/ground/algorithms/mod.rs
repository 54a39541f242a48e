//! Algorithms that know nothing of particles.

pub mod buckets;
pub mod disjoint_sets;
#[cfg(feature = "hdf5")]
pub mod hashing;
#[cfg(feature = "hdf5")]
pub mod id_index;
pub mod leaders;
pub mod occupancy;
pub mod parts;
pub mod scatter;
pub mod sorting;
pub mod spectrum;
