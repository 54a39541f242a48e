//! Algorithms that know nothing of particles.

pub mod buckets;
pub mod disjoint_sets;
pub mod parts;
pub mod scatter;
pub mod sorting;
