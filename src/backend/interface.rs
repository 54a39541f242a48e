//! What a backend is asked for, and what it returns.

use std::time::Duration;

use super::moments::{Moments, Scales};
use crate::Result;
use crate::ground::records::particles::Particles;
use crate::ground::space::lattice::{Linking, Position};

/// The label of a particle that links with no other.
pub const ALONE: u32 = u32::MAX;

/// A partition of particles into friends-of-friends groups.
#[derive(Clone, Debug, Default)]
pub struct Groups {
    /// For each particle, in input order: [`ALONE`], or a number below `bound` that only its group has.
    pub labels: Vec<u32>,
    /// The host keeps arrays of this length, so it is close to the number of groups. Numbers may go unused.
    pub bound: u32,
}

/// The halos, or the parts of halos, whose moments are wanted.
#[derive(Clone, Copy)]
pub struct Reduction<'a> {
    pub particles: &'a Particles,
    /// Halo `h` has the particles `members[starts[h]..starts[h + 1]]`, at least one, in any order.
    pub starts: &'a [usize],
    pub members: &'a [u32],
    /// The point about which each halo's moments are taken.
    pub anchors: &'a [Position],
    pub scales: Scales,
    /// Whether `particles.positions` is the start of what the last [`Backend::link`] was given, and so may still be
    /// on the device.
    pub just_linked: bool,
}

/// Time that a backend has spent since it was made.
#[derive(Clone, Debug, Default)]
pub struct BackendTimes {
    /// Wall time inside [`Backend::link`] until the particles are sorted, uploads included.
    pub bin: Duration,
    /// The rest of the wall time inside [`Backend::link`].
    pub link: Duration,
    /// Device time of each kernel by name, from CUDA events. Empty on the CPU.
    pub kernels: Vec<(&'static str, Duration)>,
}

/// Every backend gives the same partition and the same moments, bit for bit.
pub trait Backend: Send {
    /// The most particles that one call of [`Backend::link`] takes.
    fn capacity(&self) -> usize;

    /// Finds the groups of particles that may lie anywhere in the periodic box, but usually fill one x-slab.
    fn link(&mut self, positions: &[Position], linking: Linking) -> Result<Groups>;

    /// Sums the moments of each halo, for any number of members.
    fn reduce(&mut self, reduction: Reduction<'_>) -> Result<Vec<Moments>>;

    fn times(&self) -> BackendTimes;
}
