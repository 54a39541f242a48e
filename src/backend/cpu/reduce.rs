//! The sums over each halo's members.

use std::ops::Range;

use rayon::prelude::*;

use super::instructions::{InstructionSet, vectorised};
use crate::backend::{Moments, Reduction, TENSOR_AXES};
use crate::ground::records::particles::Masses;
use crate::ground::space::lattice::{Position, offset};

/// Larger halos are shared between threads.
const CHUNK: usize = 1 << 14;

pub fn moments(instructions: InstructionSet, reduction: Reduction<'_>) -> Vec<Moments> {
    let halo = |(range, &anchor): (&[usize], &Position)| {
        let part = |first: usize| {
            let members = first..range[1].min(first + CHUNK);
            match reduction.bodies.cloud.masses() {
                Masses::Equal(_) => vectorised!(instructions, |_| sum_equal(reduction, members, anchor)),
                Masses::Each(masses) => sum_weighted(reduction, members, anchor, masses),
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

fn sum_weighted(reduction: Reduction<'_>, members: Range<usize>, anchor: Position, masses: &[f32]) -> Moments {
    let Reduction { bodies, scales, .. } = reduction;
    let mut sums = Moments::default();
    for member in members {
        let velocity = scales.velocity_steps(bodies.velocities[member]);
        sums.add(scales.weight(masses[member]), offset(anchor, bodies.cloud.positions()[member]), velocity);
    }
    sums
}

/// With weights of 1 each term fits 64 bits, and the sums of their halves can be vectorised.
#[inline(always)]
fn sum_equal(Reduction { bodies, scales, .. }: Reduction<'_>, members: Range<usize>, anchor: Position) -> Moments {
    const BLOCK: usize = 256;
    let mut sums = Moments { weight: members.len() as i128, ..Moments::default() };
    let (mut x, mut v) = ([[0; BLOCK]; 3], [[0; BLOCK]; 3]);
    let positions = bodies.cloud.positions()[members.clone()].chunks(BLOCK);
    for (positions, velocities) in positions.zip(bodies.velocities[members].chunks(BLOCK)) {
        for (member, (&position, &velocity)) in positions.iter().zip(velocities).enumerate().take(BLOCK) {
            [x[0][member], x[1][member], x[2][member]] = offset(anchor, position);
            [v[0][member], v[1][member], v[2][member]] = scales.velocity_steps(velocity);
        }
        // Whole vectors, filled up with zeros.
        let len = positions.len().next_multiple_of(8);
        x.iter_mut().chain(&mut v).for_each(|axis| axis[positions.len()..len].fill(0));
        let (x, v) = (x.each_ref().map(|axis| &axis[..len]), v.each_ref().map(|axis| &axis[..len]));
        for i in 0..3 {
            let (j, k) = ((i + 1) % 3, (i + 2) % 3);
            sums.x[i] += i128::from(x[i].iter().map(|&x| i64::from(x)).sum::<i64>());
            sums.v[i] += i128::from(v[i].iter().map(|&v| i64::from(v)).sum::<i64>());
            sums.vv[i] += dot(v[i], v[i]);
            sums.xv[i] += dot(x[j], v[k]) - dot(x[k], v[j]);
        }
        for (sum, (i, j)) in sums.xx.iter_mut().zip(TENSOR_AXES) {
            *sum += dot(x[i], x[j]);
        }
    }
    sums
}

/// For whole vectors. The sum that wraps and the sum of the upper halves together give the whole.
#[inline(always)]
fn dot(a: &[i32], b: &[i32]) -> i128 {
    let (mut wrapped, mut upper) = ([0i64; 8], [0i64; 8]);
    for (a, b) in a.as_chunks::<8>().0.iter().zip(b.as_chunks::<8>().0) {
        for lane in 0..8 {
            let product = i64::from(a[lane]) * i64::from(b[lane]);
            (wrapped[lane], upper[lane]) = (wrapped[lane].wrapping_add(product), upper[lane] + (product >> 32));
        }
    }
    let (wrapped, upper) = (wrapped.into_iter().fold(0, i64::wrapping_add), upper.into_iter().sum::<i64>());
    (i128::from(upper) << 32) + i128::from(wrapped.wrapping_sub(upper << 32))
}
