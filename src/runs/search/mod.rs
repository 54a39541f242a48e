//! Searches of member lists, which stay on the disk.

pub mod homes;
pub mod most_bound;
