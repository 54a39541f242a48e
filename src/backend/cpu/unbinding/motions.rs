//! The velocities and thermal energies of a set that is being unbound, and its momentum.

use std::ops::Range;

use bytemuck::Zeroable;

use super::block::Block;
use super::sums::LaneSums;
use crate::backend::cpu::vectors::{LANES, Vectors, each_lane, lanes_within};
use crate::backend::sizes::SUM_PART;
use crate::backend::{Bodies, Gravity};
use crate::ground::algorithms::parts::{added, fill_parts};
use crate::ground::space::lattice::Position;
use crate::ground::system::instructions::{InstructionSet, vectorised};
use crate::ground::system::memory;

/// A block of members' velocities with the Hubble flow, an axis at a time, and then their thermal energies.
#[derive(Clone, Copy, Zeroable)]
struct States([[f32; LANES]; 4]);

pub struct Motions {
    blocks: Vec<States>,
    /// The three components, and then the mass.
    momentum: [f64; 4],
}

impl Motions {
    pub fn new(bodies: &Bodies, members: &[u32], anchor: Position, gravity: &Gravity) -> Self {
        let mut blocks: Vec<States> = memory::zeroed(members.len().div_ceil(LANES));
        let fill = |first: usize, blocks: &mut [States]| {
            let (mut sums, Gravity { flow, scale, .. }) = (LaneSums::ZERO, *gravity);
            Block::prefetch_first(bodies, &members[first * LANES..]);
            vectorised!(InstructionSet::best(), |_| for (number, block) in (first..).zip(blocks) {
                let Block { steps, velocity, mass, heat } = Block::gather(bodies, &members[number * LANES..], anchor);
                // In a local, which the compiler knows to overlap nothing.
                let mut states = [heat; 4];
                for axis in 0..3 {
                    states[axis] = each_lane(|lane| flow * (steps[axis][lane] as f32 * scale) + velocity[axis][lane]);
                }
                sums.add_block(
                    #[inline(always)]
                    |lane| momentum(mass[lane], &states, lane),
                );
                *block = States(states);
            });
            sums.totals()
        };
        let momentum = fill_parts(&mut blocks, SUM_PART / LANES, fill, added);
        Self { blocks, momentum }
    }

    pub fn mass(&self) -> f64 {
        self.momentum[3]
    }

    /// That of the centre of mass.
    pub fn velocity(&self) -> [f32; 3] {
        [0, 1, 2].map(|axis| (self.momentum[axis] / self.mass()) as f32)
    }

    /// The momentum and the mass of the member at `place`, which has this `mass`.
    pub fn momentum_at(&self, place: usize, mass: f32) -> [f64; 4] {
        momentum(mass, &self.blocks[place / LANES].0, place % LANES)
    }

    pub fn lose(&mut self, momentum: [f64; 4]) {
        self.momentum = added(self.momentum, momentum.map(|part| -part));
    }

    pub fn copy(&mut self, from: usize, to: usize) {
        for column in 0..4 {
            self.blocks[to / LANES].0[column][to % LANES] = self.blocks[from / LANES].0[column][from % LANES];
        }
    }

    /// Shows `visit` the number of each of some `blocks`, its energies, and a bit for each that is positive.
    #[inline(always)]
    pub fn energies(
        &self,
        vectors: impl Vectors,
        blocks: Range<usize>,
        Well { depths, strength, mean }: Well<'_>,
        mut visit: impl FnMut(usize, &[f32; LANES], u32),
    ) {
        let ((whole, rest), mut last) = (depths.as_chunks(), [0.0; LANES]);
        last[..rest.len()].copy_from_slice(rest);
        for (number, States([x, y, z, heat])) in blocks.clone().zip(&self.blocks[blocks]) {
            let (own, mut energies) = (whole.get(number).unwrap_or(&last), [0.0; LANES]);
            for lane in 0..LANES {
                let (x, y, z) = (x[lane] - mean[0], y[lane] - mean[1], z[lane] - mean[2]);
                energies[lane] = 0.5 * (x * x + y * y + z * z) + heat[lane] - strength * own[lane];
            }
            // A NaN has either sign, and on a device it is not positive.
            let bits = bytemuck::cast(energies);
            let positive = vectors.less([0; LANES], bits) & vectors.below(bits, f32::INFINITY.to_bits() + 1);
            visit(number, &energies, positive & lanes_within(depths.len(), number));
        }
    }
}

/// The potential that the members feel, and its velocity.
#[derive(Clone, Copy)]
pub struct Well<'a> {
    pub depths: &'a [f32],
    pub strength: f32,
    pub mean: [f32; 3],
}

#[inline(always)]
fn momentum(mass: f32, [x, y, z, _]: &[[f32; LANES]; 4], lane: usize) -> [f64; 4] {
    let mass = f64::from(mass);
    [mass * f64::from(x[lane]), mass * f64::from(y[lane]), mass * f64::from(z[lane]), mass]
}
