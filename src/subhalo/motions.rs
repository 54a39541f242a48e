//! The velocities and thermal energies of a set that is being unbound, and its momentum.

use bytemuck::Zeroable;

use super::block::{Block, LANES, LaneSums, added};
use crate::backend::{Bodies, Gravity};
use crate::ground::algorithms::parts::{SHARE, fill_parts};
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
            let mut sums = LaneSums::ZERO;
            vectorised!(InstructionSet::best(), |_| for (number, States(states)) in (first..).zip(blocks) {
                let Block { steps, velocity, mass, heat } = Block::gather(bodies, &members[number * LANES..], anchor);
                for axis in 0..3 {
                    for lane in 0..LANES {
                        let flow = gravity.flow * (steps[axis][lane] as f32 * gravity.scale);
                        states[axis][lane] = flow + velocity[axis][lane];
                    }
                }
                states[3] = heat;
                sums.add(
                    #[inline(always)]
                    |lane| momentum(mass[lane], states, lane),
                );
            });
            sums.totals()
        };
        let momentum = fill_parts(&mut blocks, SHARE / LANES, fill, added);
        Self { blocks, momentum }
    }

    pub fn mass(&self) -> f64 {
        self.momentum[3]
    }

    /// That of the centre of mass.
    pub fn velocity(&self) -> [f32; 3] {
        [0, 1, 2].map(|axis| (self.momentum[axis] / self.mass()) as f32)
    }

    /// Takes out the member at `place`, which has this `mass`, and puts the `last` there.
    pub fn remove(&mut self, place: usize, mass: f32, last: usize) {
        self.momentum = added(self.momentum, momentum(-mass, &self.blocks[place / LANES].0, place % LANES));
        for column in 0..4 {
            self.blocks[place / LANES].0[column][place % LANES] = self.blocks[last / LANES].0[column][last % LANES];
        }
    }

    /// The energies of the block that starts at `first`, in a frame of the `mean` velocity. `depths` are of all the
    /// members, and lanes beyond those mean nothing.
    #[inline(always)]
    pub fn energies(&self, first: usize, depths: &[f32], mean: [f32; 3], strength: f32) -> [f32; LANES] {
        let ([x, y, z, heat], mut energies) = (&self.blocks[first / LANES].0, [0.0; LANES]);
        match depths[first..].first_chunk() {
            Some(whole) => energies = *whole,
            None => (0..LANES).for_each(|lane| energies[lane] = depths[(first + lane).min(depths.len() - 1)]),
        }
        for lane in 0..LANES {
            let (x, y, z) = (x[lane] - mean[0], y[lane] - mean[1], z[lane] - mean[2]);
            energies[lane] = 0.5 * (x * x + y * y + z * z) + heat[lane] - strength * energies[lane];
        }
        energies
    }
}

#[inline(always)]
fn momentum(mass: f32, [x, y, z, _]: &[[f32; LANES]; 4], lane: usize) -> [f64; 4] {
    let mass = f64::from(mass);
    [mass * f64::from(x[lane]), mass * f64::from(y[lane]), mass * f64::from(z[lane]), mass]
}
