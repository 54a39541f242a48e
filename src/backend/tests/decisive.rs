//! Scenes in which one particle, one step or one bit decides the answer. Random ones seldom hold them.

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use super::{ROOMY, everywhere};
use crate::backend::sizes::DIRECT_LIMIT;
use crate::backend::{Bodies, Cloud, Frame, Gravity, Ranks, Sets, Shell};
use crate::ground::records::halo::Source;
use crate::ground::records::particles::Masses;
use crate::ground::space::lattice::{Position, distance_squared, rounded_distance_squared};

fn along(axis: usize, steps: u32) -> Position {
    std::array::from_fn(|other| if other == axis { steps } else { 0 })
}

fn nearest(points: &[Position], targets: &[Position], limits: Option<&[f32]>) -> Vec<Option<Position>> {
    let [cloud, targets] = [points, targets].map(|positions| Cloud::of_points(positions.to_vec()));
    everywhere(ROOMY, |backend| {
        let nearest = backend.nearest(&cloud, &targets, limits).unwrap();
        nearest.iter().map(|&index| cloud.positions().get(index as usize).copied()).collect()
    })
}

/// The boxes are flat in two directions and of odd length in the third, and some targets are at their very ends.
#[test]
fn a_point_on_a_line_finds_itself_with_no_room_to_spare() {
    for axis in 0..3 {
        let line: Vec<Position> = (0..1100).map(|index| along(axis, 3 * index)).collect();
        let targets: Vec<Position> = line.iter().step_by(7).copied().collect();
        let found = nearest(&line, &targets, Some(&vec![0.0; targets.len()]));
        assert!(found.into_iter().eq(targets.into_iter().map(Some)), "axis {axis}");
    }
}

/// Each lane meets one point of each leaf.
#[test]
fn of_two_leaves_equally_near_the_lower_wins() {
    for axis in 0..3 {
        let points = [[along(axis, 30); 32], [along(axis, 10); 32]].concat();
        assert_eq!(nearest(&points, &[along(axis, 20)], None), [Some(along(axis, 10))]);
    }
}

#[test]
fn the_nearest_wins_though_rounding_puts_it_behind() {
    let (random, mut misleading) = (&mut SmallRng::seed_from_u64(1), 0);
    for _ in 0..8 {
        let on_sphere = |_| {
            let direction = [(); 3].map(|()| random.random_range(-1.0..1.0f64));
            let length = direction.iter().map(|x| x * x).sum::<f64>().sqrt();
            direction.map(|x| (1e9 * x / length) as i32 as u32)
        };
        let points: Vec<Position> = (0..200).map(on_sphere).collect();
        let expected = *points.iter().min_by_key(|&&at| distance_squared(at, [0; 3])).unwrap();
        let rounded = |at: Position| rounded_distance_squared(at, [0; 3]);
        misleading += usize::from(points.iter().any(|&at| rounded(at) < rounded(expected)));
        assert_eq!(nearest(&points, &[[0; 3]], None), [Some(expected)]);
    }
    assert!(misleading > 0);
}

/// Each clump fills whole nodes, which are then exactly as far away as the best point so far.
#[test]
fn a_tie_between_distant_nodes_goes_to_the_least_position() {
    let mut clumps: Vec<Position> =
        (0..3).flat_map(|axis| [1 << 20, (1u32 << 20).wrapping_neg()].map(|steps| along(axis, steps))).collect();
    clumps.sort_unstable();
    for first in 0..clumps.len() {
        let points: Vec<Position> = clumps[first..].iter().flat_map(|&at| [at; 256]).collect();
        assert_eq!(nearest(&points, &[[0; 3]], None), [Some(clumps[first])]);
    }
}

/// Each point in turn, and so each end of a leaf, is the first and the last of a shell.
#[test]
fn a_shell_one_bit_thick_holds_its_one_particle() {
    let line: Vec<Position> = (1..=100).map(|index| along(1, 2 * index)).collect();
    let shell = |&at: &Position| {
        let inner = rounded_distance_squared(at, [0; 3]).to_bits();
        Shell { centre: [0; 3], inner, outer: inner + 1, shift: 0 }
    };
    let shells: Vec<Shell> = line.iter().map(shell).collect();
    let cloud = Cloud::new(line, Masses::Equal(1.0));
    let weights = everywhere(ROOMY, |backend| backend.survey(&cloud, &shells, 1.0).unwrap().weights);
    for (inside, &first) in Shell::first_slots(&shells)[..shells.len()].iter().enumerate() {
        assert_eq!(weights[first..first + 2], [inside as _, 1]);
    }
}

/// All the bodies as one set at rest, of which no type is ranked by energy.
fn ranks(cloud: Cloud, ids: Vec<u64>, sources: Vec<Source>) -> Ranks {
    let count = cloud.len();
    let bodies = Bodies { cloud, velocities: vec![[0.0; 3]; count], ids, sources, heats: vec![0.0; count] };
    let members: Vec<u32> = (0..count as u32).rev().collect();
    let sets = Sets { bodies: &bodies, starts: &[0, count], members: &members };
    let gravity = Gravity { is_spline: 0, scale: 1e-3, strength: 1.0, flow: 0.0, ranked_types: 0, sharpness: [0.0; 8] };
    everywhere(ROOMY, |backend| backend.rank(sets, &[Frame { anchor: [0; 3], velocity: [0.0; 3] }], &gravity).unwrap())
}

/// Each body follows the last by one key, and would precede it by the lesser keys.
#[test]
fn ties_go_by_type_then_id_then_position_then_row() {
    let bodies = [
        (0, 9, [9, 9, 9], 8),
        (0, 9, [9, 9, 9], 9),
        (0, 9, [9, 9, 10], 7),
        (0, 9, [9, 10, 8], 6),
        (0, 9, [10, 8, 7], 5),
        (0, 1 << 32, [8, 7, 6], 4),
        (4, 3, [7, 6, 5], 3),
    ];
    let cloud = Cloud::new(bodies.map(|(_, _, at, _)| at).to_vec(), Masses::Equal(1.0));
    let sources = bodies.map(|(kind, _, _, row)| Source::new(kind, row)).to_vec();
    assert_eq!(ranks(cloud, bodies.map(|(_, id, ..)| id).to_vec(), sources).members, [0, 1, 2, 3, 4, 5, 6]);
}

/// One of the corners is the first member along the Hilbert curve, and one the last.
#[test]
fn one_heavy_member_in_any_corner_decides_the_centre() {
    const HALF_SIDE: i32 = (1 << 20) - 1;
    let (count, random) = (DIRECT_LIMIT + 20, &mut SmallRng::seed_from_u64(2));
    for corner in 0..8 {
        let heavy = [0, 1, 2].map(|axis| if corner >> axis & 1 == 1 { HALF_SIDE } else { -HALF_SIDE } as u32);
        let mut positions: Vec<Position> =
            (1..count).map(|_| [(); 3].map(|()| random.random_range(-HALF_SIDE..HALF_SIDE) as u32)).collect();
        let expected = (0..count - 1).min_by_key(|&body| distance_squared(positions[body], heavy)).unwrap();
        positions.push(heavy);
        let masses = Masses::Each((1..=count).map(|body| if body == count { 1e6 } else { 1.0 }).collect());
        let sources = (0..count as u64).map(|row| Source::new(1, row)).collect();
        let found = ranks(Cloud::new(positions, masses), (0..count as u64).collect(), sources);
        assert_eq!(found.deepest, [expected as u32], "corner {corner}");
    }
}
