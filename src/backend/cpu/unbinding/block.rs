//! A few members' columns side by side, so that arithmetic on scattered bodies can be vectorised.

use crate::backend::Bodies;
use crate::backend::cpu::vectors::LANES;
use crate::ground::records::particles::Masses;
use crate::ground::space::lattice::Position;
use crate::ground::system::memory;

/// Members between those that are asked for from the memory and those that are used.
const AHEAD: usize = 4 * LANES;

#[inline(always)]
fn prefetch<'a>(bodies: &Bodies, members: impl Iterator<Item = &'a u32>) {
    for &body in members {
        memory::prefetch(bodies.cloud.positions(), body as usize);
        memory::prefetch(&bodies.velocities, body as usize);
    }
}

/// Lanes beyond the members are all 0.
#[derive(Default)]
pub struct Block {
    /// From the origin.
    pub steps: [[i32; LANES]; 3],
    pub velocity: [[f32; LANES]; 3],
    pub mass: [f32; LANES],
    pub heat: [f32; LANES],
}

impl Block {
    /// Asks for those that [`Block::gather`] does not fetch ahead.
    pub fn prefetch_first(bodies: &Bodies, members: &[u32]) {
        prefetch(bodies, members.iter().take(AHEAD));
    }

    /// The first of `members`. The next ones are fetched meanwhile.
    #[inline(always)]
    pub fn gather(bodies: &Bodies, members: &[u32], origin: Position) -> Self {
        let (mut block, positions) = (Self::default(), bodies.cloud.positions());
        prefetch(bodies, members.iter().skip(AHEAD).take(LANES));
        let members = &members[..members.len().min(LANES)];
        for (lane, &body) in members.iter().enumerate() {
            let (position, velocity) = (&positions[body as usize], &bodies.velocities[body as usize]);
            for axis in 0..3 {
                block.steps[axis][lane] = position[axis].wrapping_sub(origin[axis]) as i32;
                block.velocity[axis][lane] = velocity[axis];
            }
        }
        let pick = |column: &mut [f32; LANES], values: &[f32]| {
            column.iter_mut().zip(members).for_each(|(slot, &body)| *slot = values[body as usize]);
        };
        match bodies.cloud.masses() {
            Masses::Each(masses) => pick(&mut block.mass, masses),
            Masses::Equal(mass) => {
                (0..LANES).for_each(|lane| block.mass[lane] = if lane < members.len() { *mass as f32 } else { 0.0 })
            }
        }
        if !bodies.heats.is_empty() {
            pick(&mut block.heat, &bodies.heats);
        }
        block
    }
}
