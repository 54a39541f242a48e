//! The sums over each halo's members.

use std::ops::Range;

use rayon::prelude::*;

use crate::backend::{Moments, Reduction, TENSOR_AXES};
use crate::ground::records::particles::Masses;
use crate::ground::space::lattice::{Position, offset};
use crate::ground::system::instructions::{InstructionSet, vectorised};

/// Larger halos are shared between threads.
const CHUNK: usize = 1 << 14;

pub fn moments(instructions: InstructionSet, reduction: Reduction<'_>) -> Vec<Moments> {
    let halo = |(range, &anchor): (&[usize], &Position)| {
        let part = |first: usize| {
            let members = first..range[1].min(first + CHUNK);
            match reduction.bodies.cloud.masses() {
                Masses::Equal(_) => vectorised!(instructions, |_| unweighted(reduction, members, anchor)),
                Masses::Each(masses) => vectorised!(instructions, |_| weighted(reduction, members, anchor, masses)),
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

#[inline(always)]
fn weighted(reduction: Reduction<'_>, members: Range<usize>, anchor: Position, masses: &[f32]) -> Moments {
    let Reduction { bodies, scales, .. } = reduction;
    let mut sums = Moments::default();
    for member in members {
        let velocity = scales.velocity_steps(bodies.velocities[member]);
        sums.add(scales.weight(masses[member]), offset(anchor, bodies.cloud.positions()[member]), velocity);
    }
    sums
}

/// With no weights each term fits 64 bits, so the sums can be made a vector at a time.
#[inline(always)]
fn unweighted(Reduction { bodies, scales, .. }: Reduction<'_>, members: Range<usize>, anchor: Position) -> Moments {
    const BLOCK: usize = 256;
    let mut sums = Moments { weight: members.len() as i128, ..Moments::default() };
    let (positions, velocities) = (&bodies.cloud.positions()[members.clone()], &bodies.velocities[members]);
    let (mut x, mut v) = ([[0; BLOCK]; 3], [[0; BLOCK]; 3]);
    for (positions, velocities) in positions.chunks(BLOCK).zip(velocities.chunks(BLOCK)) {
        let len = positions.len().min(velocities.len()).min(BLOCK);
        for member in 0..len {
            [x[0][member], x[1][member], x[2][member]] = offset(anchor, positions[member]);
            [v[0][member], v[1][member], v[2][member]] = scales.velocity_steps(velocities[member]);
        }
        let (x, v) = (x.each_ref().map(|axis| &axis[..len]), v.each_ref().map(|axis| &axis[..len]));
        for i in 0..3 {
            let (j, k) = ((i + 1) % 3, (i + 2) % 3);
            sums.x[i] += total(x[i]);
            sums.v[i] += total(v[i]);
            sums.vv[i] += dot(v[i], v[i]);
            sums.xv[i] += dot(x[j], v[k]) - dot(x[k], v[j]);
        }
        for (sum, (i, j)) in sums.xx.iter_mut().zip(TENSOR_AXES) {
            *sum += dot(x[i], x[j]);
        }
    }
    sums
}

#[inline(always)]
fn total(values: &[i32]) -> i128 {
    values.iter().map(|&value| i64::from(value)).sum::<i64>().into()
}

/// The products' upper halves are summed apart, which tells how often the plain sum has wrapped.
#[inline(always)]
fn dot(a: &[i32], b: &[i32]) -> i128 {
    let (mut wrapped, mut upper) = (0i64, 0i64);
    for (&a, &b) in a.iter().zip(b) {
        let product = i64::from(a) * i64::from(b);
        (wrapped, upper) = (wrapped.wrapping_add(product), upper + (product >> 32));
    }
    (i128::from(upper) << 32) + i128::from(wrapped.wrapping_sub(upper << 32))
}

#[test]
fn vectors_lose_no_carry_at_the_extremes() {
    use rand::{Rng, SeedableRng};

    use crate::backend::{Bodies, Cloud, Scales};

    let (random, fastest) = (&mut rand::rngs::SmallRng::seed_from_u64(0), 1024f32.next_down());
    let (mut bodies, starts, scales) = (Bodies::default(), [0, 1, 18, 275, 20_000], Scales::new(fastest, 1.0));
    let mut coordinate = |_| [1 << 31, (1 << 31) - 1, random.random()][random.random_range(0..3)];
    bodies.cloud = Cloud::of_points((0..20_000).map(|_| std::array::from_fn(&mut coordinate)).collect());
    let mut speed = |_| [fastest, -fastest, -1e-7, random.random_range(-1.0..1.0)][random.random_range(0..4)];
    bodies.velocities = (0..20_000).map(|_| std::array::from_fn(&mut speed)).collect();
    let plain_sum = |halo: &[usize]| {
        let mut sums = Moments::default();
        for member in halo[0]..halo[1] {
            let velocity = bodies.velocities[member].map(|speed| (speed * scales.velocity) as i32);
            sums.add(1, bodies.cloud.positions()[member].map(|x| x as i32), velocity);
        }
        sums
    };
    for instructions in InstructionSet::available() {
        let found =
            moments(instructions, Reduction { bodies: &bodies, starts: &starts, anchors: &[[0; 3]; 4], scales });
        assert!(found.into_iter().eq(starts.windows(2).map(plain_sum)), "{instructions:?}");
    }
}
