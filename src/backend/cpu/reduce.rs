//! The sums over each halo's members.

use std::ops::Range;

use rayon::prelude::*;

use crate::backend::{Moments, Reduction};
use crate::ground::records::particles::Masses;
use crate::ground::space::lattice::{Position, offset};

/// Larger halos are shared between threads.
const CHUNK: usize = 1 << 14;

pub fn moments(reduction: Reduction<'_>) -> Vec<Moments> {
    let halo = |(range, &anchor): (&[usize], &Position)| {
        let part = |first: usize| {
            let members = first..range[1].min(first + CHUNK);
            // Apart, so that equal masses pay for no multiplications by weights.
            match reduction.bodies.cloud.masses() {
                Masses::Equal(_) => sum(reduction, members, anchor, |_| 1),
                Masses::Each(masses) => sum(reduction, members, anchor, |i| reduction.scales.weight(masses[i])),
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

fn sum(reduction: Reduction<'_>, members: Range<usize>, anchor: Position, weight: impl Fn(usize) -> u32) -> Moments {
    let Reduction { bodies, scales, .. } = reduction;
    let mut sums = Moments::default();
    for member in members {
        let velocity = scales.velocity_steps(bodies.velocities[member]);
        sums.add(weight(member), offset(anchor, bodies.cloud.positions()[member]), velocity);
    }
    sums
}
