//! Scenes in which a single pair of particles decides whether two clumps are one group.
//!
//! Dense clumps that overlap link by so many pairs that a lost one shows nothing. Here each would split a group.

use std::array::from_fn;
use std::ops::RangeInclusive;

use rand::rngs::SmallRng;
use rand::seq::{IndexedRandom, SliceRandom, index};
use rand::{Rng, SeedableRng};

use super::{brute_force_groups, moved};
use crate::ground::space::lattice::{Linking, Position, STEPS, distance_squared};

/// A scene with its answer, in the form of [`brute_force_groups`].
pub struct Solved {
    pub positions: Vec<Position>,
    pub linking: Linking,
    pub groups: Vec<usize>,
}

/// The particles in each clump of a pair.
pub type Sizes = [RangeInclusive<usize>; 2];

/// Sides in linking lengths, along the bridge and across it. No diagonal reaches a linking length.
const TIGHT: [[f64; 3]; 4] = [[0.0; 3], [0.008; 3], [0.0, 0.06, 0.06], [0.0, 0.06, 0.0]];
const LOOSE: [[f64; 3]; 3] = [[0.3, 0.5, 0.5], [0.0, 0.6, 0.6], [0.0, 0.8, 0.0]];

/// Three directions at right angles: the box's own, nearly those, or any.
fn directions(random: &mut SmallRng) -> [[f64; 3]; 3] {
    // A reflection in a plane.
    let (first, tilt) = (random.random_range(0..3), *[0.0, 0.15, 100.0, 100.0].choose(random).unwrap());
    let normal: [f64; 3] = from_fn(|axis| f64::from(axis == first) + tilt * random.random_range(-1.0..1.0));
    let scale = 2.0 / normal.iter().map(|part| part * part).sum::<f64>();
    from_fn(|row| (first + row) % 3)
        .map(|row| from_fn(|axis| f64::from(axis == row) - scale * normal[row] * normal[axis]))
}

fn combined(directions: [[f64; 3]; 3], weights: [f64; 3]) -> [f64; 3] {
    from_fn(|axis| (0..3).map(|row| weights[row] * directions[row][axis]).sum())
}

/// The furthest point that links with `from`, near the given direction, and the next step, which does not.
fn at_the_limit(from: Position, direction: [f64; 3], linking: Linking) -> [Position; 2] {
    let longest = (0..3).max_by(|&a, &b| direction[a].abs().total_cmp(&direction[b].abs())).unwrap();
    let mut by = direction.map(|part| (part * f64::from(linking.reach())).trunc());
    by[longest] = 0.0;
    let left = linking.limit_squared - by.iter().map(|&steps| (steps.abs() as u64).pow(2)).sum::<u64>();
    [0, 1].map(|beyond| {
        by[longest] = ((left.isqrt() + beyond) as f64).copysign(direction[longest]);
        moved(from, by)
    })
}

/// A length that a pair along an axis can have exactly.
fn whole_steps(length: f64) -> Linking {
    Linking { limit_squared: ((length * STEPS) as u64).pow(2) }
}

impl Solved {
    /// Pairs of clumps, each with one tip. The tips link with room to spare, or just link, or just do not.
    ///
    /// `length` is a share of the box, up to 0.3. The pairs stand on a lattice, of which many are across a face.
    pub fn bridges(seed: u64, length: f64, pairs: usize, sizes: &Sizes) -> Self {
        let random = &mut SmallRng::seed_from_u64(seed);
        let (linking, steps) = (whole_steps(length), length * STEPS);
        let sites_a_side = ((1.0 / (6.0 * length)) as usize).clamp(1, 8);
        let mut members = Vec::new();
        for site in index::sample(random, sites_a_side.pow(3), pairs) {
            let place = [1, sites_a_side, sites_a_side.pow(2)].map(|stride| site / stride % sites_a_side);
            let middle =
                place.map(|at| at as f64 / sites_a_side as f64 * STEPS + random.random_range(-0.7..0.7) * steps);
            let directions = directions(random);
            let tip = moved(moved([0; 3], middle), directions[0].map(|part| -0.5 * steps * part));
            let [linked, apart] = at_the_limit(tip, directions[0], linking);
            let near = moved(tip, directions[0].map(|part| 0.99 * steps * part));
            let (other_tip, is_linked) =
                [(near, true), (linked, true), (linked, true), (apart, false)][random.random_range(0..4)];
            // Each clump stands back from its tip, so that no other pair links.
            let setback = if other_tip == near { 0.02 } else { *[1e-4, 0.02].choose(random).unwrap() };
            let shapes: &[_] = if random.random_bool(0.6) { &TIGHT } else { &LOOSE };
            for (side, (tip, outwards)) in [(tip, -1.0), (other_tip, 1.0)].into_iter().enumerate() {
                let (group, shape) = (2 * site + if is_linked { 0 } else { side }, shapes.choose(random).unwrap());
                let tip_within: [f64; 3] = [0.0, random.random(), random.random()];
                members.push((tip, group));
                for _ in 1..random.random_range(sizes[side].clone()) {
                    let [back, up, across] = from_fn(|axis| shape[axis] * (random.random::<f64>() - tip_within[axis]));
                    let weights = [outwards * (setback + back), up, across].map(|lengths| lengths * steps);
                    members.push((moved(tip, combined(directions, weights)), group));
                }
            }
        }
        Self::shuffled(random, members, linking)
    }

    /// Pairs exactly a linking length apart along each axis, which just reach across a plane that cuts the box into
    /// up to 12 equal parts. A grid's edges are among those planes. `length` is at most 0.002.
    pub fn at_the_edges(length: f64) -> Self {
        let linking = whole_steps(length);
        let planes = (1..=12u64).flat_map(|parts| (0..parts).map(move |part| (part << 32).div_ceil(parts) as u32));
        let starts = planes.flat_map(|plane| [1, linking.reach()].map(|back| plane.wrapping_sub(back)));
        let mut members = Vec::new();
        for (pair, (start, axis)) in starts.flat_map(|start| [0, 1, 2].map(|axis| (start, axis))).enumerate() {
            // The other coordinates keep the pairs apart.
            let mut position = [(2 * pair as u32 + 1) * (u32::MAX / 960); 3];
            position[(axis + 1) % 3] = position[0].wrapping_mul(7);
            for along in [0, linking.reach()] {
                position[axis] = start.wrapping_add(along);
                members.push((position, pair));
            }
        }
        Self::shuffled(&mut SmallRng::seed_from_u64(0), members, linking)
    }

    /// Two tilted sheets or lines of these sides, `gap` linking lengths apart. `bend` curves both about one centre.
    pub fn facing(count: usize, sides: [f64; 2], gap: f64, bend: f64) -> Self {
        let random = &mut SmallRng::seed_from_u64(count as u64);
        let (linking, steps) = (Linking::new(0.01, 1.0), 0.01 * STEPS);
        let directions = [[1.0, 2.0, 2.0], [2.0, 1.0, -2.0], [2.0, -2.0, 1.0]].map(|row| row.map(|part| part / 3.0));
        let member = |index: usize| {
            let [up, across] = sides.map(|side| side * random.random_range(-0.5..0.5));
            let normal = [(1.0 - bend * bend * (up * up + across * across)).sqrt(), bend * up, bend * across];
            let first = [-bend * (up * up + across * across) / (1.0 + normal[0]), up, across];
            let weights = from_fn(|axis| steps * (first[axis] + (index % 2) as f64 * gap * normal[axis]));
            (moved([1 << 30; 3], combined(directions, weights)), index % 2)
        };
        let members = (0..count).map(member).collect();
        Self::shuffled(random, members, linking)
    }

    /// Two clumps anywhere, with the linking length of their nearest pair and the next shorter. Some are half the box
    /// apart along an axis, so that their pairs link different ways round.
    pub fn distant_clumps(seed: u64, size: usize) -> [Self; 2] {
        let random = &mut SmallRng::seed_from_u64(seed);
        let first: Position = random.random();
        let second =
            moved(first, from_fn(|_| STEPS * [0.5, random.random_range(0.15..0.85)][random.random_range(0..2)]));
        let [a, b] = [first, second].map(|centre| {
            let (directions, sides) = (directions(random), [0.1, 0.1, [0.0, 0.1][random.random_range(0..2)]]);
            let point = |_| {
                moved(centre, combined(directions, sides.map(|side| side * STEPS * random.random_range(-0.5..0.5))))
            };
            Vec::from_iter((0..size).map(point))
        });
        let nearest = a.iter().flat_map(|&p| b.iter().map(move |&q| distance_squared(p, q))).min().unwrap();
        [nearest, nearest - 1]
            .map(|limit_squared| Self::by_brute_force([&a[..], &b].concat(), Linking { limit_squared }))
    }

    /// A cube on the verge of percolating, where most links decide, about a dense core that they join.
    pub fn percolating(seed: u64, length: f64, count: usize) -> Self {
        let random = &mut SmallRng::seed_from_u64(seed);
        let side = length * STEPS * (count as f64 / 0.9).cbrt();
        let centre = super::centre(random);
        let point = |index: usize| {
            let side = if index.is_multiple_of(3) { side / 4.0 } else { side };
            moved(centre, from_fn(|_| side * random.random_range(-0.5..0.5)))
        };
        let mut positions = Vec::from_iter((0..count).map(point));
        // With the rest of the box in use, the grids are far coarser than the cube.
        positions.extend((0..8).map(|_| random.random::<Position>()));
        Self::by_brute_force(positions, Linking::new(length, 1.0))
    }

    fn by_brute_force(positions: Vec<Position>, linking: Linking) -> Self {
        Self { groups: brute_force_groups(&positions, linking), positions, linking }
    }

    fn shuffled(random: &mut SmallRng, mut members: Vec<(Position, usize)>, linking: Linking) -> Self {
        members.shuffle(random);
        let mut firsts = std::collections::HashMap::new();
        let groups =
            members.iter().enumerate().map(|(index, &(_, group))| *firsts.entry(group).or_insert(index)).collect();
        Self { positions: members.iter().map(|&(position, _)| position).collect(), linking, groups }
    }
}

#[test]
fn the_answers_by_construction_are_those_of_brute_force() {
    let bridges =
        [(0.001, 150), (0.04, 64), (0.3, 1)].map(|(length, pairs)| Solved::bridges(1, length, pairs, &[1..=9, 1..=9]));
    let facing = [0.0, 0.5].map(|bend| Solved::facing(500, [0.5, 0.5], 1.0001, bend));
    for Solved { positions, linking, groups } in bridges.into_iter().chain(facing).chain([Solved::at_the_edges(0.002)])
    {
        assert!(groups == brute_force_groups(&positions, linking));
    }
}
