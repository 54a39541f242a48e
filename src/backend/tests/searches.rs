use rand::rngs::SmallRng;
use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};

use super::{CRAMPED, ROOMY, everywhere};
use crate::backend::cpu::CpuBackend;
use crate::backend::testing::Scene;
use crate::backend::{ALONE, Backend, Bodies, Cloud, Runs, Sets, Shell, Smoothed};
use crate::ground::records::particles::Masses;
use crate::ground::space::lattice::{Position, distance_squared, rounded_distance_squared};

/// An awkward scene with three masses or one, and targets on, near and far from its particles.
fn scene(seed: u64, targets: usize) -> (Cloud, Cloud) {
    let random = &mut SmallRng::seed_from_u64(seed);
    let Scene { mut positions, linking } = Scene::random(seed, if seed.is_multiple_of(4) { 4000 } else { 700 });
    positions.push(random.random());
    let target = |index: usize| {
        let spread = [0, linking.reach(), u32::MAX][index % 3];
        positions[random.random_range(0..positions.len())].map(|x| x.wrapping_add(random.random_range(0..=spread)))
    };
    let targets = Cloud::of_points((0..targets).map(target).collect());
    let each = Masses::Each(positions.iter().map(|_| [0.5, 1.25, 3.0][random.random_range(0..3)]).collect());
    (Cloud::new(positions, if seed.is_multiple_of(2) { each } else { Masses::Equal(1.5) }), targets)
}

fn sorted_distances(points: impl Iterator<Item = Position>, target: Position) -> Vec<f32> {
    let mut distances: Vec<f32> = points.map(|point| rounded_distance_squared(point, target)).collect();
    distances.sort_by(f32::total_cmp);
    distances
}

fn nearest_positions(memory: usize, cloud: &Cloud, targets: &Cloud, limits: Option<&[f32]>) -> Vec<Option<Position>> {
    everywhere(memory, |backend| {
        let nearest = backend.nearest(cloud, targets, limits).unwrap();
        nearest.iter().map(|&index| cloud.positions().get(index as usize).copied()).collect()
    })
}

#[test]
fn the_nearest_particle_is_that_of_brute_force() {
    for seed in 0..16 {
        let (cloud, targets) = scene(seed, 90);
        let best =
            |&target: &Position| cloud.positions().iter().map(|&at| (distance_squared(at, target), at)).min().unwrap();
        let (distances, expected): (Vec<u64>, Vec<Position>) = targets.positions().iter().map(best).unzip();
        // The tightest limit that must still find it.
        let limits: Vec<f32> = distances.iter().map(|&squared| squared as f32).collect();
        let found = nearest_positions(ROOMY, &cloud, &targets, (seed % 3 == 0).then_some(&limits));
        assert!(found.into_iter().eq(expected.into_iter().map(Some)), "seed {seed}");
    }
}

/// Single precision cannot tell any of these apart. They lie in many leaves, and each in turn is the nearest.
#[test]
fn one_step_decides_the_nearest_and_then_the_position_does() {
    let corner = |[x, y, z]: [i32; 3], signs: usize| {
        [0, 1, 2].map(|i| ([x, y, z][i] * if signs >> i & 1 == 1 { -1 } else { 1 }) as u32)
    };
    let sides = [[3, 4, 12], [4, 12, 3], [12, 3, 4], [4, 3, 12], [3, 12, 4], [12, 4, 3]]
        .map(|sides| sides.map(|side| side << 25));
    let sphere: Vec<Position> = sides.iter().flat_map(|&sides| (0..8).map(move |signs| corner(sides, signs))).collect();
    let behind =
        sphere.iter().flat_map(|at| (1..8).map(|step| at.map(|x| x.wrapping_add_signed((x as i32).signum() * step))));
    let all: Vec<Position> = sphere.iter().copied().chain(behind).collect();
    let origin = Cloud::of_points(vec![[0; 3]; 2]);
    assert_eq!(
        nearest_positions(ROOMY, &Cloud::of_points(all.clone()), &origin, None)[1],
        sphere.iter().min().copied()
    );
    for winner in (0..sphere.len()).step_by(5) {
        let mut moved = all.clone();
        moved[winner][1] = moved[winner][1].wrapping_add_signed(-(moved[winner][1] as i32).signum());
        assert_eq!(nearest_positions(ROOMY, &Cloud::of_points(moved.clone()), &origin, None), [Some(moved[winner]); 2]);
    }
}

#[test]
fn more_targets_than_the_device_holds_go_in_pieces() {
    let cloud = Cloud::of_points(vec![[0; 3], [1 << 31, 0, 0]]);
    let targets = Cloud::of_points((0..3000u32).map(|index| [(index << 19) + 1, 0, 0]).collect());
    let found = nearest_positions(CRAMPED / 4, &cloud, &targets, Some(&[1e19; 3000]));
    assert!(found.iter().enumerate().all(|(index, at)| at.unwrap()[0] == u32::from(index >= 2048) << 31));
}

/// Holds the lengths and sums of `targets`, cut into runs at `starts`, to brute force.
fn check_smoothing(cloud: &Cloud, targets: &Cloud, starts: &[usize], count: usize) {
    let runs = Runs { cloud: targets, starts };
    let Smoothed { lengths, sums } = everywhere(ROOMY, |backend| {
        let found = backend.smooth(cloud, runs, count, 1e8).unwrap();
        assert_eq!(backend.smoothed_masses(cloud, runs, &found.lengths, 1e8).unwrap(), found.sums);
        found
    });
    assert_eq!(lengths.len(), runs.particles().len());
    for ((&target, length), sum) in targets.positions()[runs.particles()].iter().zip(lengths).zip(sums) {
        let distances = sorted_distances(cloud.positions().iter().copied(), target);
        let expected =
            distances.get(count).map_or(f32::INFINITY, |next| 0.5 * (distances[count - 1].sqrt() + next.sqrt()));
        assert_eq!(length, expected, "{count} of {}", cloud.len());
        let term = |index: usize| {
            let weight = match (distance_squared(cloud.positions()[index], target) as f64).sqrt() / f64::from(length) {
                u @ ..0.5 => 1.0 - 6.0 * u * u + 6.0 * u.powi(3),
                u => 2.0 * (1.0 - u).max(0.0).powi(3),
            };
            f64::from(cloud.mass(index)) * weight
        };
        let expected: f64 = (0..cloud.len()).map(term).sum();
        assert!((sum as f64 / 1e8 - expected).abs() <= 1e-5 * (1.0 + expected), "{sum} against {expected}");
    }
}

#[test]
fn smoothing_lengths_and_masses_are_those_of_brute_force() {
    for seed in 0..16 {
        let ((cloud, targets), count) = (scene(seed, 40), [64, 2, 20, 256][seed as usize / 4]);
        check_smoothing(&cloud, &targets, &[3, 4, 40], count);
        check_smoothing(&cloud, &cloud, &[0, cloud.len().min(100)], count);
    }
    let (cloud, targets) = scene(1, 5);
    check_smoothing(&cloud, &targets, &[2], 8);
    check_smoothing(&Cloud::of_points(Vec::new()), &targets, &[0, 5], 8);
}

/// A cubic lattice across a corner of the box, on which most distances are tied, and `copies` more of one point.
fn lattice(side: u32, copies: usize) -> Vec<Position> {
    let site = |index: u32| [index % side, index / side % side, index / side / side].map(|i| i.wrapping_sub(2) << 12);
    (0..side.pow(3)).map(site).chain(vec![[0; 3]; copies]).collect()
}

#[test]
fn ties_at_the_last_neighbour_and_coincident_points_are_smoothed_exactly() {
    // A site has 1, 7, 19, 27 and 33 sites within its first shells.
    for (count, copies) in [(6, 0), (7, 0), (19, 3), (27, 26), (32, 32), (20, 300)] {
        let cloud = Cloud::of_points(lattice(6, copies));
        check_smoothing(&cloud, &cloud, &[100, cloud.len()], count);
    }
}

/// Holds the earlier neighbours of the first of some shuffled points to brute force.
fn check_earlier_neighbours(positions: &[Position], starts: &[usize], count: usize) {
    let mut bodies = Bodies::default();
    bodies.cloud = Cloud::of_points(positions.to_vec());
    let mut members: Vec<u32> = (0..positions.len() as u32).collect();
    members.shuffle(&mut SmallRng::seed_from_u64(count as u64));
    let sets = Sets { bodies: &bodies, starts, members: &members };
    let found = everywhere(ROOMY, |backend| backend.earlier_neighbours(sets, count).unwrap());
    assert_eq!(found.len(), sets.members_in_all());
    for set in 0..sets.len() {
        let at = |place: usize| positions[sets.get(set)[place] as usize];
        for (place, found) in found[sets.places(set..set + 1)].iter().enumerate() {
            let distances = sorted_distances((0..sets.get(set).len()).map(at), at(place));
            let reach = distances[count.min(distances.len()) - 1];
            let distance = |other: &usize| rounded_distance_squared(at(*other), at(place));
            let mut earlier: Vec<usize> = (0..place).filter(|other| distance(other) <= reach).collect();
            earlier.sort_by_key(|other| distance(other).to_bits());
            let expected = [0, 1].map(|rank| earlier.get(rank).map_or(ALONE, |&other| other as u32));
            assert_eq!(*found, expected, "{count} of {}, place {place}", positions.len());
        }
    }
}

#[test]
fn earlier_neighbours_are_those_of_brute_force() {
    for seed in 0..12 {
        let cloud = scene(seed, 0).0;
        let mut starts = [seed as usize % 2, 2, 13, 450].map(|start| start.min(cloud.len())).to_vec();
        starts.dedup();
        check_earlier_neighbours(cloud.positions(), &starts, [20, 3, 64][seed as usize % 3]);
    }
}

#[test]
fn tied_and_coincident_neighbours_go_to_the_earlier_place() {
    for (count, copies) in [(2, 0), (7, 0), (8, 5), (20, 19), (20, 400), (64, 400)] {
        let positions = lattice(6, copies);
        check_earlier_neighbours(&positions, &[0, positions.len()], count);
    }
}

/// All pairs would be 4 × 10¹⁰.
#[test]
fn a_heap_of_coincident_points_is_searched_without_visiting_all_pairs() {
    let (mut bodies, mut backend) = (Bodies::default(), CpuBackend::new());
    bodies.cloud = Cloud::of_points(lattice(4, 200_000));
    let (cloud, starts) = (&bodies.cloud, &[0, bodies.cloud.len()]);
    let Smoothed { lengths, .. } = backend.smooth(cloud, Runs { cloud, starts }, 64, 1.0).unwrap();
    assert!(lengths[64..].iter().all(|&length| length == 0.0));
    let sums = backend.smoothed_masses(cloud, Runs { cloud, starts }, &vec![9.0; cloud.len()], 1.0).unwrap();
    assert!(sums[64..].iter().all(|&sum| sum == 200_001));

    let members: Vec<u32> = (0..cloud.len() as u32).rev().collect();
    let earlier = backend.earlier_neighbours(Sets { bodies: &bodies, starts, members: &members }, 20).unwrap();
    assert!(earlier[2..200_000].iter().all(|&found| found == [0, 1]));
}

/// Each edge is exactly at a particle, or the least bit beyond it.
#[test]
fn shells_hold_what_brute_force_finds() {
    for seed in 0..16 {
        let ((cloud, centres), random) = (scene(seed, 40), &mut SmallRng::seed_from_u64(seed));
        let distance = |centre, index: usize| rounded_distance_squared(centre, cloud.positions()[index]).to_bits();
        let shell = |&centre: &Position| {
            let [a, b] =
                [(); 2].map(|()| distance(centre, random.random_range(0..cloud.len())) + random.random_range(0..2));
            let (inner, outer) = (a.min(b), a.max(b) + u32::from(a == b));
            Shell {
                centre,
                inner,
                outer,
                shift: if random.random() { Shell::LISTED } else { (outer - inner).ilog2().saturating_sub(4) },
            }
        };
        let shells: Vec<Shell> = centres.positions().iter().map(shell).collect();
        let (firsts, mut sightings) = (Shell::first_slots(&shells), Vec::new());
        let mut weights = vec![0; firsts[shells.len()]];
        for (number, shell) in shells.iter().enumerate() {
            for index in (0..cloud.len()).filter(|&index| distance(shell.centre, index) < shell.outer) {
                let weight = (cloud.mass(index) * 4.0) as u64 * (1 << 38);
                match distance(shell.centre, index).checked_sub(shell.inner) {
                    None => weights[firsts[number]] += weight,
                    Some(beyond) if shell.is_listed() => {
                        sightings.push((number as u32, beyond + shell.inner, cloud.mass(index).to_bits()))
                    }
                    Some(beyond) => weights[firsts[number] + 1 + (beyond >> shell.shift) as usize] += weight,
                }
            }
        }
        sightings.sort_unstable();
        let found = everywhere(if seed % 3 == 0 { 2 * CRAMPED } else { ROOMY }, |backend| {
            let survey = backend.survey(&cloud, &shells, 2f32.powi(40)).unwrap();
            let mut seen: Vec<_> =
                survey.sightings.iter().map(|seen| (seen.shell, seen.distance, seen.mass.to_bits())).collect();
            seen.sort_unstable();
            (survey.weights, seen)
        });
        assert!(found == (weights, sightings), "seed {seed}");
    }
}
