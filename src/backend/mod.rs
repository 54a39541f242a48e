//! The per-particle work of one rank, on the CPU or on a GPU.

mod cloud;
pub mod cpu;
pub mod cuda;
mod gravity;
mod interface;
mod moments;
mod outlines;
mod profile;
mod schedule;
mod shells;
mod sizes;
#[cfg(test)]
pub mod testing;
#[cfg(test)]
mod tests;

pub use cloud::{Bodies, Cloud};
pub use gravity::{Frame, Gravity, Orbit, Ranks, Sets};
pub use interface::{ALONE, Backend, BackendTimes, Groups, Labelled, Reduction, Runs, Selection, Smoothed};
pub use moments::{Moments, Scales, TENSOR_AXES};
pub use outlines::{Candidate, Outlines, Survivor, Unbound};
pub use profile::{MassSums, Profile, Totals, Yardstick};
pub use shells::{Shell, Sighting, Survey, weight};
