//! From what the user named to the files of one snapshot, or of many.

pub mod location;
pub mod name;
pub mod outputs;
pub mod series;
