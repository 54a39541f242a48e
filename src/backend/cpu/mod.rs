//! The CPU backend.

pub(super) mod gravity;
mod groups;
mod link;
mod reduce;
mod search;
mod vectors;

use crate::ground::system::instructions::InstructionSet;
use gravity::OnThreads;

use super::{
    Backend, BackendTimes, Cloud, Energies, Frame, Gravity, Groups, Labelled, Moments, Orbit, Ranks, Reduction, Scales,
    Selection, Sets, Shell, Standings, Survey,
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

    fn smoothing_lengths(&mut self, cloud: &Cloud, targets: &Cloud, count: usize) -> Result<Vec<f32>> {
        Ok(search::smoothing_lengths(self.instructions, cloud, targets, count))
    }

    fn smoothed_masses(&mut self, cloud: &Cloud, targets: &Cloud, lengths: &[f32], scale: f32) -> Result<Vec<u64>> {
        Ok(search::smoothed_masses(self.instructions, cloud, targets, lengths, scale))
    }

    fn earlier_neighbours(&mut self, cloud: &Cloud, order: Standings<'_>, count: usize) -> Result<Vec<[u32; 2]>> {
        Ok(search::earlier_neighbours(self.instructions, cloud, order, count))
    }

    fn energies(&mut self, sets: Sets<'_>, frames: &[Frame], gravity: &Gravity) -> Result<Energies> {
        gravity::energies(self.instructions, &OnThreads(self.instructions), (sets, frames, gravity))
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

    fn times(&self) -> BackendTimes {
        self.times.clone()
    }
}
