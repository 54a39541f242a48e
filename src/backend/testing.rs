//! Awkward particle sets, and the plainest finder there is to check against.

pub mod bridges;

use rand::rngs::SmallRng;
use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};

use crate::backend::{ALONE, Groups};
use crate::ground::space::lattice::{Linking, Position, STEPS};

pub struct Scene {
    pub positions: Vec<Position>,
    pub linking: Linking,
}

impl Scene {
    /// A mixture of the shapes below, of at most about `size` particles, with b from 0.01 to 1 and sometimes beyond.
    pub fn random(seed: u64, size: usize) -> Self {
        let random = &mut SmallRng::seed_from_u64(seed);
        let size = size >> random.random_range(0..7u32).saturating_sub(3).pow(2);
        let b = match seed % 10 {
            0 => 0.01,
            1 => 1.0,
            2 => random.random_range(1.0..12.0),
            3 => 10f64.powf(random.random_range(-9.0..-2.0)),
            _ => 10f64.powf(random.random_range(-2.0..0.0)),
        };
        // A multiple of 5, so that a 3-4-5 triangle is exact.
        let reach = ((b / (size.max(1) as f64).cbrt()).min(0.8) * STEPS) as u32 / 5 * 5;
        let shapes = [uniform, clump, clump, clump, filament, coincident, pairs_at_the_limit, sheet];
        let mut positions = Vec::new();
        for _ in 0..random.random_range(1..6) {
            positions.extend(shapes[random.random_range(0..shapes.len())](random, size / 3, reach));
        }
        positions.shuffle(random);
        Self { positions, linking: Linking { limit_squared: u64::from(reach).pow(2) } }
    }
}

/// Each coordinate is on a face of the box half the time, which gives edges and corners too.
fn centre(random: &mut SmallRng) -> Position {
    std::array::from_fn(|_| if random.random() { 0 } else { random.random() })
}

fn moved(position: Position, by: [f64; 3]) -> Position {
    std::array::from_fn(|axis| position[axis].wrapping_add(by[axis] as i64 as u32))
}

fn uniform(random: &mut SmallRng, count: usize, _: u32) -> Vec<Position> {
    (0..count).map(|_| random.random()).collect()
}

/// From far denser than the linking length to barely linked.
fn clump(random: &mut SmallRng, count: usize, reach: u32) -> Vec<Position> {
    let (centre, size) = (centre(random), f64::from(reach) * random.random_range(0.5..12.0));
    let point = |_| {
        let radius = size * random.random::<f64>();
        moved(centre, std::array::from_fn(|_| radius * random.random_range(-1.0..1.0)))
    };
    (0..count).map(point).collect()
}

/// Winds along x and closes on itself round the box, if it has particles enough. Otherwise it has gaps.
fn filament(random: &mut SmallRng, count: usize, reach: u32) -> Vec<Position> {
    let (centre, count) = (centre(random), count.min((2.0 * STEPS / f64::from(reach.max(1))) as usize));
    let point = |index: usize| {
        let phase = index as f64 / count as f64;
        moved(centre, [phase * STEPS, (phase * std::f64::consts::TAU).sin() * STEPS / 8.0, 0.0])
    };
    (0..count).map(point).collect()
}

fn coincident(random: &mut SmallRng, count: usize, _: u32) -> Vec<Position> {
    vec![centre(random); random.random_range(0..=count)]
}

/// Half are exactly one linking length apart, and half one step more.
fn pairs_at_the_limit(random: &mut SmallRng, count: usize, reach: u32) -> Vec<Position> {
    let pair = |index: usize| {
        let sides = if random.random() { [5, 0, 0] } else { [3, 4, 0] };
        let mut by = sides.map(|side| f64::from(reach / 5 * side));
        by[0] += (index % 2) as f64;
        by.shuffle(random);
        let first = moved(centre(random), [-by[0] / 2.0; 3]);
        [first, moved(first, by)]
    };
    (0..count / 8).flat_map(pair).collect()
}

/// Near the density at which it percolates, in a plane across any axis.
fn sheet(random: &mut SmallRng, count: usize, reach: u32) -> Vec<Position> {
    let (centre, flat) = (centre(random), random.random_range(0..3));
    let size = f64::from(reach) * (count as f64).sqrt() * random.random_range(0.3..1.2);
    let mut coordinate = |axis| if axis == flat { 0.0 } else { size * random.random_range(-0.5..0.5) };
    (0..count).map(|_| moved(centre, std::array::from_fn(&mut coordinate))).collect()
}

/// The smallest index in each particle's group, from all pairs and with its own arithmetic.
pub fn brute_force_groups(positions: &[Position], linking: Linking) -> Vec<usize> {
    // Spelt out, since the tests are barely optimised.
    #[inline(always)]
    fn square(a: u32, b: u32) -> u64 {
        let direct = a.abs_diff(b) as u64;
        let gap = if direct > 1 << 31 { (1 << 32) - direct } else { direct };
        gap * gap
    }
    let mut groups = vec![0; positions.len()];
    let mut unseen: Vec<usize> = (0..positions.len()).rev().collect();
    while let Some(first) = unseen.pop() {
        let mut open = vec![first];
        while let Some(member) = open.pop() {
            groups[member] = first;
            let ([x, y, z], mut place) = (positions[member], unseen.len());
            while place > 0 {
                place -= 1;
                let other = &positions[unseen[place]];
                if square(x, other[0]) + square(y, other[1]) + square(z, other[2]) <= linking.limit_squared {
                    open.push(unseen.remove(place));
                }
            }
        }
    }
    groups
}

/// A backend's groups in the form of [`brute_force_groups`].
pub fn canonical(groups: &Groups) -> Vec<usize> {
    let mut firsts = vec![None; groups.bound as usize];
    let first = |(index, &label)| if label == ALONE { index } else { *firsts[label as usize].get_or_insert(index) };
    groups.labels.iter().enumerate().map(first).collect()
}

#[test]
fn brute_force_links_chains_and_wraps() {
    // 1 3 . . . . . . 2 . . . . . 0 4    one mark is 2²⁸ steps, and so is the linking length
    let positions = [14, 0, 8, 1, 15].map(|x: u32| [x << 28, 0, 0]);
    assert_eq!(brute_force_groups(&positions, Linking { limit_squared: 1 << 56 }), [0, 0, 2, 0, 0]);
    assert_eq!(brute_force_groups(&positions, Linking { limit_squared: (1 << 56) - 1 }), [0, 1, 2, 3, 4]);
}
