//! Reading any range of a snapshot's particles, whatever its format.

mod baryons;
pub mod bystanders;
mod convert;
pub mod read;
pub mod stream;
pub mod survey;
