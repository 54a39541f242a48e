//! The machine: its memory, its cores and its clock.

pub mod host;
pub mod instructions;
pub mod interrupt;
pub mod limits;
pub mod memory;
pub mod stopwatch;
