//! Runs a launch. Blocks start in a seeded random order, and their warps take turns at random.

mod access;
mod exchange;
mod memory;
mod stamp;
mod warp;

use std::collections::HashMap;

pub use memory::{Memory, Touch, Word};
use rand::rngs::SmallRng;
use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use stamp::Stamp;
use warp::{Pause, Warp};

use crate::counts::KernelCounts;
use crate::fault::{Code, Result};
use crate::ptx::{Action, Constant, Kernel, LANES, Row, SHARED_SHIFT};

/// Room for any 32-bit index into an array of 256-byte items.
const GLOBAL_SHIFT: u32 = 40;

/// A device's memory and scheduler.
pub struct Machine {
    pub memory: Memory,
    random: SmallRng,
    resident_blocks: usize,
    blocks_started: u64,
}

#[derive(Clone, Copy)]
pub struct Shape {
    pub grid: [u32; 2],
    pub threads: u32,
}

/// What the warps of one launch share.
struct Launch<'a> {
    kernel: &'a Kernel,
    /// The rows that a warp starts with: its registers, then the constants.
    fresh_rows: Vec<Row>,
    /// Those of finished warps, since a fresh copy would cost more than most kernels.
    spare_rows: Vec<Vec<Row>>,
    first_block: Stamp,
    machine: &'a mut Machine,
    counts: &'a mut KernelCounts,
    atomics_at: HashMap<u64, u64>,
}

struct Block {
    place: [u32; 2],
    stamp: Stamp,
    shared: Memory,
    barriers_passed: u64,
    /// The barrier at which each waiting warp stands.
    waiting: Vec<usize>,
    finished: usize,
}

impl Block {
    fn pass_barrier(&mut self) {
        self.waiting.clear();
        self.barriers_passed += 1;
        // An old stamp would otherwise seem to be of the present interval.
        if self.barriers_passed.is_multiple_of(Stamp::BARRIER_PERIOD) {
            self.shared.forget_accesses();
        }
    }
}

impl Machine {
    pub fn new(seed: u64, resident_blocks: usize) -> Self {
        let (memory, random) = (Memory::new(GLOBAL_SHIFT), SmallRng::seed_from_u64(seed));
        Self { memory, random, resident_blocks, blocks_started: 0 }
    }

    pub fn launch(
        &mut self,
        kernel: &Kernel,
        shape: Shape,
        arguments: &[&[u8]],
        counts: &mut KernelCounts,
    ) -> Result<()> {
        let value = |constant: &Constant| match *constant {
            Constant::Literal(value) => value,
            Constant::Parameter { index, offset, element } => {
                let bytes = &arguments[index][offset..offset + element.bytes];
                element.extended(bytes.iter().rev().fold(0, |value, &byte| value << 8 | u64::from(byte)))
            }
        };
        let mut fresh_rows = vec![Row::default(); kernel.register_count];
        fresh_rows.extend(kernel.constants.iter().map(|constant| Row::splat(value(constant))));
        let blocks = u64::from(shape.grid[0]) * u64::from(shape.grid[1]);
        Code::NotSupported.unless(blocks < Stamp::SERIALS, "more blocks in a launch than the stand-in can number")?;
        if self.blocks_started + blocks >= Stamp::SERIALS {
            self.memory.forget_accesses();
            self.blocks_started = 0;
        }
        let first_block = Stamp::of_block(self.blocks_started + 1);
        Launch {
            kernel,
            fresh_rows,
            spare_rows: Vec::new(),
            first_block,
            machine: self,
            counts,
            atomics_at: HashMap::new(),
        }
        .run(shape)
    }
}

impl Launch<'_> {
    fn run(mut self, shape: Shape) -> Result<()> {
        let [width, height] = shape.grid;
        let mut unstarted: Vec<[u32; 2]> = (0..height).flat_map(|y| (0..width).map(move |x| [x, y])).collect();
        unstarted.shuffle(&mut self.machine.random);
        let warp_count = (shape.threads as usize).div_ceil(LANES);
        let warps_of = |slot| (0..warp_count).map(move |warp| (slot, warp));

        let first_wave = unstarted.split_off(unstarted.len().saturating_sub(self.machine.resident_blocks));
        let mut resident: Vec<_> = first_wave.into_iter().map(|place| self.start_block(place, shape)).collect();
        let mut runnable: Vec<(usize, usize)> = (0..resident.len()).flat_map(warps_of).collect();
        while !runnable.is_empty() {
            let pick = self.machine.random.random_range(0..runnable.len());
            let (slot, warp) = runnable[pick];
            let (block, warps) = &mut resident[slot];
            match warps[warp].run(&mut self, block)? {
                Pause::Yielded => continue,
                Pause::AtBarrier(barrier) => block.waiting.push(barrier),
                Pause::Finished => block.finished += 1,
            }
            runnable.swap_remove(pick);
            if block.finished == warp_count {
                for warp in warps.drain(..) {
                    self.counts.longest_warp = self.counts.longest_warp.max(warp.instructions_run);
                    self.spare_rows.push(warp.rows);
                }
                let Some(place) = unstarted.pop() else { continue };
                resident[slot] = self.start_block(place, shape);
                runnable.extend(warps_of(slot));
            } else if block.finished + block.waiting.len() == warp_count {
                let together = block.finished == 0 && block.waiting.iter().all(|&barrier| barrier == block.waiting[0]);
                let divergent = "a divergent barrier: some warps of the block do not reach it";
                Code::LaunchFailed.unless(together, divergent).map_err(|fault| fault.at(&self.kernel.name))?;
                if let Action::BlockBarrier(Some(vote)) = self.kernel.instructions[block.waiting[0]].action {
                    exchange::vote_in_block(vote, warps);
                }
                block.pass_barrier();
                runnable.extend(warps_of(slot));
            }
        }
        self.counts.hottest_atomic = self.atomics_at.into_values().fold(self.counts.hottest_atomic, u64::max);
        Ok(())
    }

    fn start_block(&mut self, place: [u32; 2], shape: Shape) -> (Block, Vec<Warp>) {
        let mut shared = Memory::new(SHARED_SHIFT);
        for &bytes in &self.kernel.shared_sizes {
            shared.allocate(bytes);
        }
        self.machine.blocks_started += 1;
        let stamp = Stamp::of_block(self.machine.blocks_started);
        let warps = (0..(shape.threads as usize).div_ceil(LANES)).map(|index| {
            let rows = self.spare_rows.pop().unwrap_or_else(|| self.fresh_rows.clone());
            Warp::new(self.kernel, rows, index, place, shape)
        });
        (Block { place, stamp, shared, barriers_passed: 0, waiting: Vec::new(), finished: 0 }, warps.collect())
    }
}
