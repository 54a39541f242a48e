//! The sums over each halo's members.

use rayon::prelude::*;

use crate::backend::{Moments, Reduction};
use crate::ground::records::particles::Masses;
use crate::ground::space::lattice::{Position, offset};
use crate::ground::system::memory;

/// Larger halos are shared between threads.
const CHUNK: usize = 1 << 14;

pub fn moments(reduction: Reduction<'_>) -> Vec<Moments> {
    let halo = |(range, &anchor): (&[usize], &Position)| {
        let part = |first: usize| {
            let count = CHUNK.min(range[1] - first);
            // Apart, so that equal masses pay for no multiplications by weights.
            match &reduction.particles.masses {
                Masses::Equal(_) => sum(reduction, first, count, anchor, |_| 1),
                Masses::Each(masses) => sum(reduction, first, count, anchor, |i| reduction.scales.weight(masses[i])),
            }
        };
        if range[1] - range[0] <= CHUNK {
            return part(range[0]);
        }
        (range[0]..range[1]).into_par_iter().step_by(CHUNK).map(part).reduce(Moments::default, |mut total, part| {
            total.merge(&part);
            total
        })
    };
    reduction.starts.par_windows(2).zip(reduction.anchors).with_max_len(256).map(halo).collect()
}

fn sum(
    reduction: Reduction<'_>,
    first: usize,
    count: usize,
    anchor: Position,
    weight: impl Fn(usize) -> u32,
) -> Moments {
    let Reduction { particles, members, scales, .. } = reduction;
    let mut sums = Moments::default();
    for place in first..first + count {
        let ahead = members[(place + 16).min(members.len() - 1)] as usize;
        memory::prefetch(&particles.positions, ahead);
        memory::prefetch(&particles.velocities, ahead);
        let member = members[place] as usize;
        let velocity = scales.velocity_steps(particles.velocities[member]);
        sums.add(weight(member), offset(anchor, particles.positions[member]), velocity);
    }
    sums
}
