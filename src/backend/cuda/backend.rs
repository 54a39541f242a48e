//! One device as a backend: its share of memory, its self-test, and which operations fit on it.

use std::time::Instant;

use super::arrays::{Borrowed, Strided};
use super::cases::Case;
use super::driver::{Buffer, Device, Event};
use super::resident::{LABELS, POSITIONS, VELOCITIES};
use super::vetting::{are_below_or_alone, vet};
use super::{array_check, comparison, gravity, groups, kernels, link, profiles, reduce, search, sets, unbinding};
use crate::backend::cpu::{self, CpuBackend};
use crate::backend::{
    Backend, BackendTimes, Cloud, Frame, Gravity, Groups, Labelled, Moments, Orbit, Outlines, Profile, Ranks,
    Reduction, Runs, Scales, Selection, Sets, Shell, Smoothed, Survey, Unbound, Yardstick,
};
use crate::ground::space::lattice::{Linking, Position};
use crate::{Error, Result};

/// Device memory at the peak of linking, when every particle has a brick to itself: the positions 12, the sorted
/// particles 16, the bricks 16, four arrays of 4, and under 2 in short lists. Listing members and building a tree need
/// less, and the other steps take what there is.
pub const BYTES_A_PARTICLE: usize = 64;
/// The stencils, and the arrays that even one particle needs.
const FIXED_BYTES: usize = 32 << 10;
/// Left free for each rank: for its context, which may not exist yet, and for the rounding up of its allocations.
const RESERVED_BYTES: usize = 512 << 20;
const MOST_PARTICLES: usize = 1 << 31;
const FEWEST_PARTICLES: usize = 256;
const SELF_TEST_PARTICLES: usize = 1800;
const SELF_TEST_RECORDS: usize = 4000;
/// So few blocks a launch that even the self-test's kernels are cut into slices.
const SELF_TEST_SLICE: usize = 3;

pub struct CudaBackend {
    /// The input and the labels of the last [`Backend::link`]. They come before `device`, so as to be dropped first.
    linked: Option<(Buffer<Position>, Buffer<u32>)>,
    pub(super) device: Device,
    ranks_on_device: usize,
    total_bytes: usize,
    capacity: usize,
    /// The most particles of a caller's arrays whose buffers the pool has kept.
    pooled: usize,
    times: BackendTimes,
    /// For particles that could not be cut to fit.
    stand_by: Option<CpuBackend>,
}

impl CudaBackend {
    /// Opens a device, and checks that it agrees with the CPU.
    pub fn open(ordinal: usize) -> Result<Self> {
        let mut backend = Self::open_untested(ordinal, 1)?;
        backend.self_test()?;
        backend.times = BackendTimes::default();
        backend.device.mark_start_of_work();
        Ok(backend)
    }

    /// [`CudaBackend::open`] without the check, and then [`CudaBackend::share_with`].
    pub fn open_untested(ordinal: usize, ranks_on_device: usize) -> Result<Self> {
        let device = Device::open(ordinal, kernels::PTX, kernels::SIGNATURES.iter().map(|&(name, _)| name).collect())?;
        let times = BackendTimes::default();
        let mut backend = Self {
            linked: None,
            device,
            ranks_on_device,
            total_bytes: 0,
            capacity: 0,
            pooled: 0,
            times,
            stand_by: None,
        };
        backend.share_with(ranks_on_device)?;
        Ok(backend)
    }

    /// Limits this rank to its part of the memory that is free now.
    pub fn share_with(&mut self, ranks_on_device: usize) -> Result<()> {
        self.ranks_on_device = ranks_on_device;
        self.vacate()?;
        let (free, total_bytes) = self.device.memory()?;
        let share = free / ranks_on_device.max(1);
        let usable = (share - RESERVED_BYTES.min(share / 4)).saturating_sub(FIXED_BYTES);
        (self.total_bytes, self.capacity) = (total_bytes, (usable / BYTES_A_PARTICLE).min(MOST_PARTICLES));
        if self.capacity < FEWEST_PARTICLES {
            let cause = format!("{} has only {share} bytes of memory free for each rank", self.device.name);
            return Err(Error::of_device(cause, "stop other programs that use the GPU, or use --backend cpu"));
        }
        self.device.set_budget(usable + FIXED_BYTES)
    }

    /// The device's name, compute capability and memory.
    pub fn description(&self) -> String {
        let (major, minor) = self.device.capability;
        format!("{}, sm_{major}{minor}, {}", self.device.name, indicatif::BinaryBytes(self.total_bytes as u64))
    }

    pub fn ordinal(&self) -> usize {
        self.device.ordinal()
    }

    /// Whether a caller's array of so many positions can be linked. Measuring gives up the buffers of earlier arrays, so
    /// it is done only when those are too small.
    pub fn has_room_for(&mut self, count: usize) -> Result<bool> {
        if count > self.pooled {
            self.measure_memory()?;
            self.pooled = count.min(self.capacity);
        }
        Ok(count <= self.capacity)
    }

    /// Lets `work` read a caller's array once it is ready, and returns only when no kernel does.
    pub fn borrow<T>(
        &mut self,
        array: Strided,
        ready: Option<&Event>,
        work: impl FnOnce(Borrowed<'_>) -> Result<T>,
    ) -> Result<T> {
        ready.map_or(Ok(()), |ready| self.device.wait_for(ready))?;
        let (result, finished) = (work(Borrowed { device: &self.device, array }), self.device.finish());
        result.and_then(|result| finished.map(|()| result))
    }

    /// Whether the driver is the stand-in, whose times say nothing about a GPU.
    pub fn is_simulated(&self) -> bool {
        self.device.name.contains("stand-in")
    }

    /// Runs every operation on `case`, here and on the CPU, and returns the number of groups if all agree.
    pub fn check(&mut self, case: &Case) -> Result<usize> {
        let found = comparison::of_groups(case, self)?;
        comparison::of_searches(case, &found, self)?;
        comparison::of_neighbours(case, &found, self)?;
        comparison::of_gravity(case, &found, self, |backend, job| {
            gravity::in_pieces(&mut backend.device, |instructions, pieces| {
                cpu::gravity::depths(instructions, pieces, job)
            })
        })?;
        Ok(found.starts.len() - 1)
    }

    /// Between them, its cases run every kernel.
    pub(super) fn self_test(&mut self) -> Result<()> {
        let usual_slice = std::mem::replace(&mut self.device.widest_slice, SELF_TEST_SLICE);
        self.check(&Case::halo(SELF_TEST_PARTICLES.min(self.capacity)))?;
        comparison::of_groups(&Case::clumps(FEWEST_PARTICLES, 1.001), self)?;
        self.device.check_sort(SELF_TEST_RECORDS.min(self.capacity))?;
        array_check::check(&self.device)?;
        self.device.widest_slice = usual_slice;
        self.vacate()
    }

    /// The CPU, if there are more particles than the device takes. Slabs are cut to fit, but can be no thinner than the
    /// linking length, and particles that are not linked need not be spread as the linked ones are.
    fn stand_by_for(&mut self, particles: usize) -> Option<&mut CpuBackend> {
        (particles > self.capacity).then(|| {
            self.stand_by.get_or_insert_with(|| {
                log::warn!(
                    "{particles} particles of one slab cannot be cut to fit the GPU, so the CPU takes their part"
                );
                CpuBackend::new()
            })
        })
    }
}

impl Backend for CudaBackend {
    fn capacity(&self) -> usize {
        self.capacity
    }

    fn measure_memory(&mut self) -> Result<()> {
        self.share_with(self.ranks_on_device)
    }

    fn vacate(&mut self) -> Result<()> {
        (self.linked, self.pooled) = (None, 0);
        self.device.vacate()
    }

    fn time_kernels(&mut self) {
        self.device.time_kernels();
    }

    fn link(&mut self, positions: &[Position], linking: Linking) -> Result<Groups> {
        let start = Instant::now();
        self.linked = None;
        self.device.finish()?;
        if positions.is_empty() {
            return Ok(Groups::default());
        }
        let (uploaded, cells, index) = link::bin(&self.device, positions, linking)?;
        let binned = Instant::now();
        // A crowded pair has a cell of over 32 particles, so only contrived input has more than this.
        let link::Labels { labels, bound } = link::link(&self.device, cells, index, positions.len() / 8)?;
        let groups = Groups { labels: self.device.download(&labels, 0..positions.len())?, bound };
        vet(are_below_or_alone(&groups.labels, bound as usize), "a label of no group")?;
        self.device.finish()?;
        self.linked = Some((uploaded, labels));
        self.times.bin += binned - start;
        self.times.link += binned.elapsed();
        Ok(groups)
    }

    fn adopt_linked(&mut self, cloud: &Cloud) {
        if let Some((positions, labels)) = self.linked.take() {
            self.device.put(&cloud.tag, POSITIONS, positions);
            self.device.put(&cloud.tag, LABELS, labels);
        }
    }

    fn expect_velocities(&mut self, cloud: &Cloud, velocities: &[[f32; 3]]) -> Result<()> {
        if cloud.len() <= self.capacity {
            self.device.column(cloud, VELOCITIES, velocities)?;
        }
        Ok(())
    }

    fn count_groups(&mut self, particles: &Labelled<'_>, bound: u32) -> Result<Vec<u32>> {
        match self.stand_by_for(particles.labels.len().max(bound as usize)) {
            Some(cpu) => cpu.count_groups(particles, bound),
            None => groups::count(&self.device, particles, bound),
        }
    }

    fn list_members(&mut self, parts: &mut [Labelled<'_>], selection: Selection<'_>) -> Result<Cloud> {
        match self.stand_by_for(selection.list_of.len().max(parts.iter().map(|part| part.labels.len()).sum())) {
            Some(cpu) => cpu.list_members(parts, selection),
            None => groups::list_members(&self.device, parts, selection),
        }
    }

    fn reduce(&mut self, reduction: Reduction<'_>) -> Result<Vec<Moments>> {
        reduce::reduce(&self.device, reduction)
    }

    fn nearest(&mut self, cloud: &Cloud, targets: &Cloud, limits: Option<&[f32]>) -> Result<Vec<u32>> {
        match self.stand_by_for(cloud.len()) {
            Some(cpu) => cpu.nearest(cloud, targets, limits),
            None => search::nearest(&self.device, cloud, targets, limits),
        }
    }

    fn survey(&mut self, cloud: &Cloud, shells: &[Shell], scale: f32) -> Result<Survey> {
        match self.stand_by_for(cloud.len()) {
            Some(cpu) => cpu.survey(cloud, shells, scale),
            None => search::survey(&self.device, cloud, shells, scale),
        }
    }

    fn smooth(&mut self, cloud: &Cloud, targets: Runs<'_>, count: usize, scale: f32) -> Result<Smoothed> {
        match self.stand_by_for(cloud.len()) {
            Some(cpu) => cpu.smooth(cloud, targets, count, scale),
            None => search::smooth(&self.device, cloud, targets, count, scale),
        }
    }

    fn smoothed_masses(&mut self, cloud: &Cloud, targets: Runs<'_>, lengths: &[f32], scale: f32) -> Result<Vec<u64>> {
        match self.stand_by_for(cloud.len()) {
            Some(cpu) => cpu.smoothed_masses(cloud, targets, lengths, scale),
            None => search::smoothed_masses(&self.device, cloud, targets, lengths, scale),
        }
    }

    fn earlier_neighbours(&mut self, sets: Sets<'_>, count: usize) -> Result<Vec<[u32; 2]>> {
        search::earlier_neighbours(&mut self.device, sets, count)
    }

    fn sort(&mut self, sets: Sets<'_>, keys: &[u32]) -> Result<Vec<u32>> {
        sets::sort(&mut self.device, sets, keys)
    }

    fn sort_by_distance(&mut self, sets: Sets<'_>, centres: &[Position]) -> Result<Vec<u32>> {
        sets::sort_by_distance(&mut self.device, sets, centres)
    }

    fn depths(&mut self, sets: Sets<'_>, frames: &[Frame], law: &Gravity) -> Result<Vec<f32>> {
        gravity::depths(&mut self.device, sets, frames, law)
    }

    fn fields(&mut self, targets: Sets<'_>, sources: Sets<'_>, frames: &[Frame], law: &Gravity) -> Result<Vec<f32>> {
        gravity::fields(&mut self.device, targets, sources, frames, law)
    }

    fn deepest(&mut self, sets: Sets<'_>, depths: &[f32], frames: &[Frame], law: &Gravity) -> Result<Vec<u32>> {
        gravity::deepest(&self.device, sets, depths, frames, law)
    }

    fn rank(&mut self, sets: Sets<'_>, frames: &[Frame], law: &Gravity) -> Result<Ranks> {
        gravity::rank(&mut self.device, sets, frames, law)
    }

    fn peak_orbits(
        &mut self,
        sets: Sets<'_>,
        centres: &[Position],
        scales: Scales,
        softening: f32,
    ) -> Result<Vec<Orbit>> {
        gravity::peak_orbits(&self.device, sets, centres, scales, softening)
    }

    fn unbind(&mut self, outlines: Outlines<'_>) -> Result<Vec<Unbound>> {
        let parts = unbinding::parts(&self.device, outlines);
        let of_part = |(halos, fits)| match fits {
            true => unbinding::unbind(&self.device, outlines.only(halos)),
            false => cpu::unbinding::unbind(self, outlines.only(halos)),
        };
        parts.into_iter().map(of_part).collect()
    }

    fn profiles(&mut self, sets: Sets<'_>, frames: &[Frame], yardstick: Yardstick) -> Result<Vec<Profile>> {
        profiles::profiles(&self.device, sets, frames, yardstick)
    }

    fn times(&self) -> BackendTimes {
        let kernels = if self.is_simulated() { Vec::new() } else { self.device.kernel_times() };
        BackendTimes { kernels, ..self.times.clone() }
    }
}
