//! Stored values, from wherever a format has said that they lie.

pub mod sample;
pub mod source;
