//! Linking on the device.

mod bin;
mod grid;
mod sort;
mod stencil;
#[cfg(test)]
mod tests;
mod unite;

pub use bin::{bin, bin_resident};
pub use unite::{Labels, link};
