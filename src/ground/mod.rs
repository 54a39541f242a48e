//! The lowest layer: what every other one may use.

pub mod algorithms;
pub mod error;
pub mod files;
pub mod records;
pub mod space;
pub mod system;
pub mod text;
