//! What the ranks settle before the work: their parameters, threads, memory and devices.

pub mod agreement;
pub mod backends;
pub mod memory;
pub mod threads;
