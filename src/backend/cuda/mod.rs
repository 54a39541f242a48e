//! The CUDA backend. `docs/kernels.md` explains the kernels that it runs.

mod cases;
mod driver;
mod kernels;
mod link;
mod reduce;
mod scan;
mod sizes;
mod structures;
#[cfg(test)]
mod tests;

use std::time::Instant;

pub use cases::Case;
use driver::{Buffer, Device};
pub use driver::{device_count, device_identity, driver_version};
#[cfg(test)]
pub use tests::on_standin;

use super::{Backend, BackendTimes, Groups, Moments, Reduction};
use crate::ground::space::lattice::{Linking, Position};
use crate::{Error, Result};

/// Device memory at its peak, when every particle has a brick to itself: the positions 12, the sorted particles 16,
/// the bricks 16, four arrays of 4, and under 2 in short lists.
pub const BYTES_A_PARTICLE: usize = 64;
/// The stencils, and the arrays that even one particle needs.
const FIXED_BYTES: usize = 32 << 10;
/// Left free for each rank: for its context, which may not exist yet, and for the rounding up of its allocations.
const RESERVED_BYTES: usize = 512 << 20;
const MOST_PARTICLES: usize = 1 << 31;
const FEWEST_PARTICLES: usize = 256;
const SELF_TEST_PARTICLES: usize = 2500;

pub struct CudaBackend {
    /// The input of the last [`Backend::link`]. It comes before `device`, so as to be dropped first.
    positions: Option<Buffer<Position>>,
    device: Device,
    total_bytes: usize,
    capacity: usize,
    times: BackendTimes,
}

impl CudaBackend {
    /// Opens a device that `ranks_on_device` ranks share, and checks that it agrees with the CPU.
    pub fn open(ordinal: usize, ranks_on_device: usize) -> Result<Self> {
        let mut backend = Self::open_untested(ordinal, ranks_on_device)?;
        backend.self_test()?;
        backend.times = BackendTimes::default();
        backend.device.start_measuring();
        Ok(backend)
    }

    /// [`CudaBackend::open`] without the check.
    pub fn open_untested(ordinal: usize, ranks_on_device: usize) -> Result<Self> {
        let device = Device::open(ordinal, kernels::PTX, kernels::SIGNATURES.iter().map(|&(name, _)| name).collect())?;
        let (free, total_bytes) = device.memory()?;
        let share = free / ranks_on_device.max(1);
        let usable = (share - RESERVED_BYTES.min(share / 4)).saturating_sub(FIXED_BYTES);
        let capacity = (usable / BYTES_A_PARTICLE).min(MOST_PARTICLES);
        if capacity < FEWEST_PARTICLES {
            let cause = format!("{} has only {share} bytes of memory free for each rank", device.name);
            return Err(Error::new(cause, "stop other programs that use the GPU, or use --backend cpu"));
        }
        Ok(Self { positions: None, device, total_bytes, capacity, times: BackendTimes::default() })
    }

    /// The device's name, compute capability and memory.
    pub fn description(&self) -> String {
        let (major, minor) = self.device.capability;
        format!("{}, sm_{major}{minor}, {}", self.device.name, indicatif::BinaryBytes(self.total_bytes as u64))
    }

    /// Whether the driver is the stand-in, whose times say nothing about a GPU.
    pub fn is_simulated(&self) -> bool {
        self.device.name.contains("stand-in")
    }

    /// Between them, its two cases run every kernel.
    fn self_test(&mut self) -> Result<()> {
        for case in [Case::halo(SELF_TEST_PARTICLES.min(self.capacity)), Case::clumps(FEWEST_PARTICLES, 1.001)] {
            case.compare_with_cpu(self)?;
        }
        self.release_positions()
    }

    fn release_positions(&mut self) -> Result<()> {
        self.positions = None;
        self.device.finish()
    }
}

impl Backend for CudaBackend {
    fn capacity(&self) -> usize {
        self.capacity
    }

    fn link(&mut self, positions: &[Position], linking: Linking) -> Result<Groups> {
        let start = Instant::now();
        self.release_positions()?;
        if positions.is_empty() {
            return Ok(Groups::default());
        }
        let (uploaded, cells, index) = link::bin(&self.device, positions, linking)?;
        let binned = Instant::now();
        // A crowded pair has a cell of over 32 particles, so only contrived input has more than this.
        let groups = link::link(&self.device, cells, index, positions.len() / 8)?;
        self.device.finish()?;
        self.positions = Some(uploaded);
        self.times.bin += binned - start;
        self.times.link += binned.elapsed();
        Ok(groups)
    }

    fn reduce(&mut self, reduction: Reduction<'_>) -> Result<Vec<Moments>> {
        if !reduction.just_linked {
            self.release_positions()?;
        }
        let resident = self.positions.as_ref().map_or(0, Buffer::len);
        let allowed = reduction.particles.len().max(resident).max(FEWEST_PARTICLES).min(self.capacity);
        let bytes = allowed * (BYTES_A_PARTICLE - size_of::<Position>());
        reduce::reduce(&self.device, reduction, self.positions.as_ref(), bytes)
    }

    fn times(&self) -> BackendTimes {
        let kernels = if self.is_simulated() { Vec::new() } else { self.device.kernel_times() };
        BackendTimes { kernels, ..self.times.clone() }
    }
}
