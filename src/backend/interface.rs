//! What a backend is asked for, and what it returns. Each operation takes a whole batch.

use std::ops::Range;
use std::time::Duration;

use super::cloud::{Bodies, Cloud};
use super::gravity::{Frame, Gravity, Orbit, Ranks, Sets};
use super::moments::{Moments, Scales};
use super::outlines::{Outlines, Unbound};
use super::profile::{Profile, Yardstick};
use super::shells::{Shell, Survey};
use crate::Result;
use crate::ground::algorithms::scatter::{NOWHERE, Scatter};
use crate::ground::records::particles::Masses;
use crate::ground::space::lattice::{Linking, Position};
use crate::ground::system::memory;

/// The label of a particle that links with no other, and the index of a neighbour that does not exist.
pub const ALONE: u32 = NOWHERE;

/// A partition of particles into friends-of-friends groups.
#[derive(Clone, Debug, Default)]
pub struct Groups {
    /// For each particle, in input order: [`ALONE`], or a number below `bound` that only its group has.
    pub labels: Vec<u32>,
    /// The host keeps arrays of this length, so it is close to the number of groups. Numbers may go unused.
    pub bound: u32,
}

/// Particles, and the group of each.
pub struct Labelled<'a> {
    pub cloud: &'a Cloud,
    pub labels: &'a mut [u32],
    /// Whether the labels are still those that [`Backend::link`] gave.
    pub as_linked: bool,
}

/// Which groups to list, and in what order.
#[derive(Clone, Copy)]
pub struct Selection<'a> {
    /// Each group's list, or [`ALONE`].
    pub list_of: &'a [u32],
    /// Where each list starts, and their total length.
    pub starts: &'a [usize],
}

impl Selection<'_> {
    pub fn members(&self) -> usize {
        self.starts[self.starts.len() - 1]
    }

    /// The masses of the listed particles, once their labels have become their places.
    pub(super) fn masses(&self, parts: &[Labelled<'_>]) -> Masses {
        if let [only] = parts
            && let Masses::Equal(mass) = only.cloud.masses()
        {
            return Masses::Equal(*mass);
        }
        let mut masses = memory::zeroed(self.members());
        let scatter = Scatter::new(&mut masses);
        parts.iter().for_each(|Labelled { cloud, labels, .. }| scatter.put_all(labels, |index| cloud.mass(index)));
        Masses::Each(masses)
    }
}

/// The halos, or the parts of halos, whose moments are wanted.
#[derive(Clone, Copy)]
pub struct Reduction<'a> {
    pub bodies: &'a Bodies,
    /// Halo `h` has the bodies `starts[h]..starts[h + 1]`, at least one.
    pub starts: &'a [usize],
    /// The point about which each halo's moments are taken.
    pub anchors: &'a [Position],
    pub scales: Scales,
}

/// Consecutive particles of a cloud, about which another is searched.
#[derive(Clone, Copy)]
pub struct Runs<'a> {
    pub cloud: &'a Cloud,
    /// Run `r` has the particles `starts[r]..starts[r + 1]`, at least one. A search is quickest if each is one halo.
    pub starts: &'a [usize],
}

impl Runs<'_> {
    pub fn particles(&self) -> Range<usize> {
        self.starts[0]..self.starts[self.starts.len() - 1]
    }
}

/// One value of each for every target.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Smoothed {
    pub lengths: Vec<f32>,
    pub sums: Vec<u64>,
}

/// Time that a backend has spent since it was made.
#[derive(Clone, Debug, Default)]
pub struct BackendTimes {
    /// Wall time inside [`Backend::link`] until the particles are sorted, uploads included.
    pub bin: Duration,
    /// The rest of the wall time inside [`Backend::link`].
    pub link: Duration,
    /// Device time of each kernel by name, from CUDA events. Empty on the CPU, and unless asked for.
    pub kernels: Vec<(&'static str, Duration)>,
}

/// Every backend gives the same results, bit for bit. Distances are periodic, and in steps.
pub trait Backend: Send {
    /// The most particles that one call of [`Backend::link`] takes.
    fn capacity(&self) -> usize;

    /// Sets the capacity by the device memory that is free now.
    fn measure_memory(&mut self) -> Result<()> {
        Ok(())
    }

    /// Gives up all device memory, until it is needed again.
    fn vacate(&mut self) -> Result<()> {
        Ok(())
    }

    /// Has [`Backend::times`] count the kernels from now on.
    fn time_kernels(&mut self) {}

    /// Finds the groups of particles that may lie anywhere in the periodic box, but usually fill one x-slab.
    fn link(&mut self, positions: &[Position], linking: Linking) -> Result<Groups>;

    /// Says that `cloud` is the start of what [`Backend::link`] was just given, so that a device need not get it again.
    fn adopt_linked(&mut self, _cloud: &Cloud) {}

    /// Says that `cloud` will be part of [`Bodies`] with these velocities, so that a device can get them meanwhile.
    fn expect_velocities(&mut self, _cloud: &Cloud, _velocities: &[[f32; 3]]) -> Result<()> {
        Ok(())
    }

    /// The particles that have each label below `bound`.
    fn count_groups(&mut self, particles: &Labelled<'_>, bound: u32) -> Result<Vec<u32>>;

    /// The members of the selected groups, list by list and otherwise in the order given. Each label is replaced with
    /// its particle's place among them, or [`ALONE`].
    fn list_members(&mut self, parts: &mut [Labelled<'_>], selection: Selection<'_>) -> Result<Cloud>;

    /// Sums the moments of each halo, for any number of members.
    fn reduce(&mut self, reduction: Reduction<'_>) -> Result<Vec<Moments>>;

    /// The particle of `cloud` that is nearest to each target, by exact distance and then by position. It may be
    /// [`ALONE`] where none is within the target's squared limit.
    fn nearest(&mut self, cloud: &Cloud, targets: &Cloud, limits: Option<&[f32]>) -> Result<Vec<u32>>;

    /// The mass in and inside each shell. A run has one `scale`, which keeps the total weight below 2⁶².
    fn survey(&mut self, cloud: &Cloud, shells: &[Shell], scale: f32) -> Result<Survey>;

    /// For each target, a length and its [`Backend::smoothed_masses`]. The length is the mean distance of the `count`th
    /// particle of `cloud` and the next, or infinity. `count` is from 2 to 256, here and below.
    fn smooth(&mut self, cloud: &Cloud, targets: Runs<'_>, count: usize, scale: f32) -> Result<Smoothed>;

    /// For each target, Σ m × `scale` × W(r / length) / W(0) over `cloud`, with the cubic spline and each term
    /// truncated. `scale` keeps each term below 2³¹.
    fn smoothed_masses(&mut self, cloud: &Cloud, targets: Runs<'_>, lengths: &[f32], scale: f32) -> Result<Vec<u64>>;

    /// For each member: of the `count` nearest in its set, itself included, the two nearest that come before it, as
    /// places in the set or [`ALONE`]. Ties in distance are all counted, and go to the earlier place.
    fn earlier_neighbours(&mut self, sets: Sets<'_>, count: usize) -> Result<Vec<[u32; 2]>>;

    /// Each set's members by rising key, and then by [`Bodies::precedence`].
    fn sort(&mut self, sets: Sets<'_>, keys: &[u32]) -> Result<Vec<u32>>;

    /// Each set's members by rising distance from its centre, and then in the order given.
    fn sort_by_distance(&mut self, sets: Sets<'_>, centres: &[Position]) -> Result<Vec<u32>>;

    /// The depth of its set's potential at every member. Their order changes no bit.
    fn depths(&mut self, sets: Sets<'_>, frames: &[Frame], gravity: &Gravity) -> Result<Vec<f32>>;

    /// The depth that each set of `sources` adds at the members of the same set of `targets`, by the spline. Both have
    /// the same bodies. The sources are summed directly, in the order given.
    fn fields(&mut self, targets: Sets<'_>, sources: Sets<'_>, frames: &[Frame], gravity: &Gravity)
    -> Result<Vec<f32>>;

    /// Each set's body at the minimum of the potential, given the members' depths. Ties go to the earlier member.
    fn deepest(&mut self, sets: Sets<'_>, depths: &[f32], frames: &[Frame], gravity: &Gravity) -> Result<Vec<u32>>;

    /// The order of the members' energies, and the deepest. Ties go by [`Bodies::precedence`].
    fn rank(&mut self, sets: Sets<'_>, frames: &[Frame], gravity: &Gravity) -> Result<Ranks>;

    /// Each set's largest weight over radius about its centre, with the weights of [`Backend::reduce`].
    fn peak_orbits(
        &mut self,
        sets: Sets<'_>,
        centres: &[Position],
        scales: Scales,
        softening: f32,
    ) -> Result<Vec<Orbit>>;

    /// Unbinds each halo's candidates, the inner ones first. The halos may come back in several runs.
    fn unbind(&mut self, outlines: Outlines<'_>) -> Result<Vec<Unbound>>;

    /// Each set's profile about its frame. The members are by rising distance from the frame's anchor.
    fn profiles(&mut self, sets: Sets<'_>, frames: &[Frame], yardstick: Yardstick) -> Result<Vec<Profile>>;

    fn times(&self) -> BackendTimes;
}
