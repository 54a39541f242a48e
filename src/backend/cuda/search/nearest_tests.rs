//! Packets of targets that are close together, scattered, or limited unequally.

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use crate::backend::cuda::tests::{counted, on_standin};
use crate::backend::{Backend, Cloud};
use crate::ground::space::lattice::{Position, distance_squared};

fn brute_force(points: &[Position], target: Position) -> (u64, Position) {
    points.iter().map(|&at| (distance_squared(at, target), at)).min().unwrap()
}

/// Points of a cube across a corner of the box, whose side is `1 << bits` times `spacing`.
fn in_cube(random: &mut SmallRng, count: usize, bits: u32, spacing: u32) -> Vec<Position> {
    let coordinate = |x: i32| ((x >> (32 - bits)) as u32).wrapping_mul(spacing);
    (0..count).map(|_| random.random::<[i32; 3]>().map(coordinate)).collect()
}

/// On so coarse a lattice most targets have several nearest points, in different leaves.
#[test]
fn ties_and_unequal_limits_in_a_packet_give_brute_forces_answers() {
    let (backend, random) = (&mut on_standin(), &mut SmallRng::seed_from_u64(1));
    for spacing in [1, 77_777_777] {
        let (points, targets) = (in_cube(random, 2500, 4, 2 * spacing), in_cube(random, 2400, 5, spacing));
        let expected: Vec<(u64, Position)> = targets.iter().map(|&target| brute_force(&points, target)).collect();
        // Just enough, none, and far too little.
        let limit = |(index, &(squared, _)): (usize, &(u64, _))| squared as f32 * [1.0, 1e9, 0.5][index % 3];
        let limits: Vec<f32> = expected.iter().enumerate().map(limit).collect();
        let found = backend.nearest(&Cloud::of_points(points.clone()), &Cloud::of_points(targets), Some(&limits));
        for (index, (found, (squared, at))) in found.unwrap().into_iter().zip(expected).enumerate() {
            let expected = (index % 3 < 2 || squared == 0).then_some(at);
            assert_eq!(points.get(found as usize).copied(), expected, "target {index}, spacing {spacing}");
        }
    }
}

#[test]
fn neighbouring_targets_share_their_work_and_no_scene_costs_a_search_of_all() {
    let random = &mut SmallRng::seed_from_u64(2);
    let scenes = [
        ("alike", in_cube(random, 3000, 32, 1), in_cube(random, 3000, 32, 1), 500),
        ("few targets", in_cube(random, 9000, 32, 1), in_cube(random, 32, 32, 1), 3000),
        ("far fewer targets", in_cube(random, 50_000, 32, 1), in_cube(random, 32, 32, 1), 4000),
        ("around a clump", in_cube(random, 9000, 20, 1), in_cube(random, 300, 32, 1), 3000),
        ("coincident", vec![[7; 3]; 3000], in_cube(random, 300, 32, 1), 200),
    ];
    for (name, points, targets, most) in scenes {
        let counts = counted(|backend| {
            let [cloud, asked] = [&points, &targets].map(|positions| Cloud::of_points(positions.clone()));
            for (found, &target) in backend.nearest(&cloud, &asked, None).unwrap().into_iter().zip(&targets) {
                assert_eq!(points[found as usize], brute_force(&points, target).1, "{name}");
            }
        });
        let each = counts.kernels["find_nearest"].warp_instructions / targets.len() as u64;
        println!("{name}: {each} warp instructions a target");
        assert!(each <= most, "{name}: {each}");
    }
}
