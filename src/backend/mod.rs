//! The per-particle work of one rank, on the CPU or on a GPU.

pub mod cpu;
pub mod cuda;
mod interface;
mod moments;
#[cfg(test)]
pub mod testing;

pub use interface::{ALONE, Backend, BackendTimes, Groups, Reduction};
pub use moments::{Moments, Scales, TENSOR_AXES};
