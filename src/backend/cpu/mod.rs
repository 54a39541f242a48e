//! The CPU backend.

pub(super) mod gravity;
mod groups;
mod link;
mod profiles;
mod reduce;
mod search;
mod sorting;
pub mod unbinding;
pub mod vectors;

use crate::ground::system::instructions::InstructionSet;
use gravity::OnThreads;

use super::{
    Backend, BackendTimes, Cloud, Frame, Gravity, Groups, Labelled, Moments, Orbit, Outlines, Profile, Ranks,
    Reduction, Runs, Scales, Selection, Sets, Shell, Smoothed, Survey, Unbound, Yardstick,
};
use crate::Result;
use crate::ground::space::lattice::{Linking, Position};

pub struct CpuBackend {
    instructions: InstructionSet,
    times: BackendTimes,
}

impl CpuBackend {
    pub fn new() -> Self {
        Self::with(InstructionSet::best())
    }

    pub(super) fn with(instructions: InstructionSet) -> Self {
        Self { instructions, times: BackendTimes::default() }
    }

    /// The vector instructions in use.
    pub fn description(&self) -> &'static str {
        self.instructions.name()
    }
}

impl Backend for CpuBackend {
    fn capacity(&self) -> usize {
        link::CAPACITY
    }

    fn link(&mut self, positions: &[Position], linking: Linking) -> Result<Groups> {
        Ok(link::link(self.instructions, positions, linking, &mut self.times))
    }

    fn count_groups(&mut self, particles: &Labelled<'_>, bound: u32) -> Result<Vec<u32>> {
        Ok(groups::count(particles.labels, bound))
    }

    fn list_members(&mut self, parts: &mut [Labelled<'_>], selection: Selection<'_>) -> Result<Cloud> {
        Ok(groups::list_members(parts, selection))
    }

    fn reduce(&mut self, reduction: Reduction<'_>) -> Result<Vec<Moments>> {
        Ok(reduce::moments(self.instructions, reduction))
    }

    fn nearest(&mut self, cloud: &Cloud, targets: &Cloud, limits: Option<&[f32]>) -> Result<Vec<u32>> {
        Ok(search::nearest(self.instructions, cloud, targets, limits))
    }

    fn survey(&mut self, cloud: &Cloud, shells: &[Shell], scale: f32) -> Result<Survey> {
        Ok(search::survey(self.instructions, cloud, shells, scale))
    }

    fn smooth(&mut self, cloud: &Cloud, targets: Runs<'_>, count: usize, scale: f32) -> Result<Smoothed> {
        Ok(search::smooth(self.instructions, cloud, targets, count, scale))
    }

    fn smoothed_masses(&mut self, cloud: &Cloud, targets: Runs<'_>, lengths: &[f32], scale: f32) -> Result<Vec<u64>> {
        Ok(search::smoothed_masses(self.instructions, cloud, targets, lengths, scale))
    }

    fn earlier_neighbours(&mut self, sets: Sets<'_>, count: usize) -> Result<Vec<[u32; 2]>> {
        Ok(search::earlier_neighbours(self.instructions, sets, count))
    }

    fn sort(&mut self, sets: Sets<'_>, keys: &[u32]) -> Result<Vec<u32>> {
        Ok(sorting::by_keys(self.instructions, sets, keys))
    }

    fn sort_by_distance(&mut self, sets: Sets<'_>, centres: &[Position]) -> Result<Vec<u32>> {
        Ok(sorting::by_distance(self.instructions, sets, centres))
    }

    fn depths(&mut self, sets: Sets<'_>, frames: &[Frame], gravity: &Gravity) -> Result<Vec<f32>> {
        gravity::depths(self.instructions, &OnThreads(self.instructions), (sets, frames, gravity))
    }

    fn fields(
        &mut self,
        targets: Sets<'_>,
        sources: Sets<'_>,
        frames: &[Frame],
        gravity: &Gravity,
    ) -> Result<Vec<f32>> {
        Ok(gravity::fields(self.instructions, (targets, frames, gravity), sources))
    }

    fn deepest(&mut self, sets: Sets<'_>, depths: &[f32], frames: &[Frame], gravity: &Gravity) -> Result<Vec<u32>> {
        Ok(gravity::deepest(self.instructions, (sets, frames, gravity), depths))
    }

    fn rank(&mut self, sets: Sets<'_>, frames: &[Frame], gravity: &Gravity) -> Result<Ranks> {
        gravity::rank(self.instructions, &OnThreads(self.instructions), (sets, frames, gravity))
    }

    fn peak_orbits(
        &mut self,
        sets: Sets<'_>,
        centres: &[Position],
        scales: Scales,
        softening: f32,
    ) -> Result<Vec<Orbit>> {
        Ok(gravity::peak_orbits(self.instructions, sets, centres, scales, softening))
    }

    fn unbind(&mut self, outlines: Outlines<'_>) -> Result<Vec<Unbound>> {
        Ok(vec![unbinding::unbind(self, outlines)?])
    }

    fn profiles(&mut self, sets: Sets<'_>, frames: &[Frame], yardstick: Yardstick) -> Result<Vec<Profile>> {
        Ok(profiles::profiles(self.instructions, sets, frames, yardstick))
    }

    fn times(&self) -> BackendTimes {
        self.times.clone()
    }
}
