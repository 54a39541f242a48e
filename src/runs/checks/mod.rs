//! What the headers of several catalogues show together.

pub mod length_unit;
pub mod one_run;
pub mod settings;
