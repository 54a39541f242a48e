use rand::rngs::SmallRng;
use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use rayon::prelude::*;

use super::{CRAMPED, ROOMY, everywhere};
use crate::backend::cpu::CpuBackend;
use crate::backend::sizes::{COARSE_KEY_LIMIT, DIRECT_LIMIT};
use crate::backend::{Backend, Bodies, Cloud, Frame, Gravity, Scales, Sets};
use crate::ground::algorithms::buckets;
use crate::ground::records::halo::Source;
use crate::ground::records::particles::Masses;
use crate::ground::space::lattice::{Position, distance_squared, offset};

const SOFTENING: f64 = 1e4;
/// Of types 0 and 1, in softening lengths.
const SPLINE_RADII: [f64; 2] = [8.0, 2.8];
const PLUMMER: Gravity = Gravity {
    is_spline: 0,
    scale: (1.0 / SOFTENING) as f32,
    strength: 3e3,
    flow: 0.3,
    ranked_types: 0b10,
    sharpness: [(1.0 / SPLINE_RADII[0]) as f32, (1.0 / SPLINE_RADII[1]) as f32, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0],
};
const SPLINE: Gravity = Gravity { is_spline: 1, ranked_types: 0b11, ..PLUMMER };
const FRAME: Frame = Frame { anchor: [50_000, 0, 4_294_000_000], velocity: [20.0, -10.0, 5.0] };

/// Sets that lie on top of each other across a corner of the box, each a flattened cusp with a satellite.
struct Halos {
    bodies: Bodies,
    starts: Vec<usize>,
    members: Vec<u32>,
}

impl Halos {
    fn new(sizes: &[usize]) -> Self {
        let count: usize = sizes.iter().sum();
        let random = &mut SmallRng::seed_from_u64(count as u64);
        let position = |index: usize| {
            let (offset, size) = if index.is_multiple_of(5) { (2e6, 3e5) } else { (0.0, 3e6) };
            let radius = size * random.random::<f64>();
            [1.0, 0.7, 0.4].map(|ratio| (offset + ratio * radius * random.random_range(-1.0..1.0)) as i32 as u32)
        };
        Self::at((0..count).map(position).collect(), sizes)
    }

    fn at(positions: Vec<Position>, sizes: &[usize]) -> Self {
        let (count, random) = (positions.len(), &mut SmallRng::seed_from_u64(1));
        let bodies = Bodies {
            cloud: Cloud::new(positions, Masses::Each((0..count).map(|index| [1.0, 0.2][index % 2]).collect())),
            velocities: (0..count).map(|_| [(); 3].map(|()| random.random_range(-200.0..200.0))).collect(),
            ids: (0..count).map(|_| random.random_range(0..count as u64) << 31).collect(),
            sources: (0..count).map(|index| Source::new(1 - index % 2, index as u64)).collect(),
            heats: (0..count).map(|index| (index % 2) as f32 * 3e3).collect(),
        };
        let mut members: Vec<u32> = (0..count as u32).collect();
        members.shuffle(random);
        Self { bodies, starts: buckets::starts(sizes.iter().copied()), members }
    }

    fn sets(&self) -> Sets<'_> {
        Sets { bodies: &self.bodies, starts: &self.starts, members: &self.members }
    }

    fn frames(&self) -> Vec<Frame> {
        vec![FRAME; self.starts.len() - 1]
    }

    /// In double precision, from the textbook's forms.
    fn plain_depth(&self, set: &[u32], body: u32, gravity: &Gravity) -> f64 {
        let Bodies { cloud, sources, .. } = &self.bodies;
        let term = |&other: &u32| {
            let [a, b] = [body, other].map(|index| index as usize);
            let r = (distance_squared(cloud.positions()[a], cloud.positions()[b]) as f64).sqrt() / SOFTENING;
            let s = SPLINE_RADII[sources[a].particle_type().min(sources[b].particle_type())];
            let law = match r / s {
                _ if gravity.is_spline == 0 => 1.0 / (r * r + 1.0).sqrt(),
                u @ ..0.5 => (2.8 - 16.0 / 3.0 * u * u + 9.6 * u.powi(4) - 6.4 * u.powi(5)) / s,
                u @ ..1.0 => {
                    (3.2 - 1.0 / (15.0 * u) - 32.0 / 3.0 * u * u + 16.0 * u.powi(3) - 9.6 * u.powi(4)
                        + 32.0 / 15.0 * u.powi(5))
                        / s
                }
                _ => 1.0 / r,
            };
            f64::from(cloud.mass(b)) * law
        };
        set.iter().filter(|&&other| other != body).map(term).sum()
    }

    fn plain_depths(&self, set: &[u32], gravity: &Gravity) -> Vec<f64> {
        set.par_iter().map(|&body| self.plain_depth(set, body, gravity)).collect()
    }
}

/// The largest and the mean relative error.
fn errors(found: &[f32], expected: &[f64]) -> (f64, f64) {
    let errors =
        found.iter().zip(expected).map(|(&found, expected)| (f64::from(found) - expected).abs() / expected.max(1e-30));
    (errors.clone().fold(0.0, f64::max), errors.sum::<f64>() / found.len() as f64)
}

const SIZES: [usize; 12] = [1025, 1, 2, 17, 31, 32, 33, DIRECT_LIMIT, DIRECT_LIMIT + 1, 64, 513, 1024];

#[test]
fn a_batch_has_the_depths_energies_and_order_of_plain_sums() {
    let halos = Halos::new(&SIZES);
    let (sets, bodies) = (halos.sets(), &halos.bodies);
    // In the little memory the largest sets go in pieces, and the others in several batches.
    for (gravity, memory) in [(PLUMMER, ROOMY), (SPLINE, ROOMY), (PLUMMER, CRAMPED / 3), (SPLINE, CRAMPED / 3)] {
        let (found, ranks) = everywhere(memory, |backend| {
            (
                backend.depths(sets, &halos.frames(), &gravity).unwrap(),
                backend.rank(sets, &halos.frames(), &gravity).unwrap(),
            )
        });
        for (set, size) in SIZES.into_iter().enumerate() {
            let (members, places) = (sets.get(set), sets.places(set..set + 1));
            let depths = &found[places.clone()];
            let energy = |(&body, &depth): (&u32, &f32)| gravity.energy(&FRAME, bodies, body as usize, depth);
            let energies: &[f32] = &members.iter().zip(depths).map(energy).collect::<Vec<_>>();
            let expected = halos.plain_depths(members, &gravity);
            let (largest, mean) = errors(depths, &expected);
            assert!(
                if size <= DIRECT_LIMIT { largest < 1e-4 && mean < 2e-5 } else { largest < 2e-2 && mean < 2e-3 },
                "{size}: {largest} {mean}"
            );
            let deepest = halos.plain_depth(members, ranks.deepest[set], &gravity);
            assert!(
                members.contains(&ranks.deepest[set]) && expected.iter().all(|&depth| depth <= deepest * (1.0 + 2e-5))
            );

            for ((body, &depth), &energy) in members.iter().map(|&body| body as usize).zip(depths).zip(energies) {
                let x = offset(FRAME.anchor, bodies.cloud.positions()[body]);
                let speed = |i: usize| {
                    f64::from(bodies.velocities[body][i] - FRAME.velocity[i]) + 0.3 * f64::from(x[i]) / SOFTENING
                };
                let kinetic = (0..3).map(|i| speed(i).powi(2) / 2.0).sum::<f64>() + f64::from(bodies.heats[body]);
                assert!(
                    (f64::from(energy) - kinetic + 3e3 * f64::from(depth)).abs()
                        < 1e-5 * (kinetic + 3e3 * f64::from(depth))
                );
            }
            let mut order: Vec<(f32, u32)> = energies.iter().copied().zip(members.iter().copied()).collect();
            let is_gas = |body: u32| gravity.is_spline == 0 && body % 2 == 1;
            let key = |&(energy, body): &(f32, u32)| {
                (if is_gas(body) { f32::INFINITY } else { energy }, bodies.precedence(body as usize))
            };
            order.sort_by(|a, b| key(a).partial_cmp(&key(b)).unwrap());
            assert!(order.iter().map(|(_, body)| body).eq(&ranks.members[places]), "{size}");
        }
    }
}

#[test]
fn the_field_of_a_few_sources_is_their_plain_sum() {
    // The sets lie on top of each other, so each can take its sources from the one before.
    let halos = Halos::new(&[700, 1025, 1, 33, 16, 64]);
    let targets = halos.sets().only(1..6);
    let sources = Sets { starts: &[0, 650, 651, 651, 684, 700], ..halos.sets() };
    for memory in [ROOMY, CRAMPED / 3] {
        let found = everywhere(memory, |backend| backend.fields(targets, sources, &[FRAME; 5], &SPLINE).unwrap());
        for set in 0..5 {
            let plain = |&body: &u32| halos.plain_depth(sources.get(set), body, &SPLINE);
            let expected: Vec<f64> = targets.get(set).iter().map(plain).collect();
            let (largest, _) = errors(&found[targets.places(set..set + 1)], &expected);
            assert!(largest < 1e-4, "{set}: {largest}");
        }
    }
}

#[test]
fn the_deepest_member_is_found_from_depths_that_are_a_little_wrong() {
    let halos = Halos::new(&SIZES);
    let sets = halos.sets();
    let plain: Vec<Vec<f64>> = (0..sets.len()).map(|set| halos.plain_depths(sets.get(set), &SPLINE)).collect();
    let random = &mut SmallRng::seed_from_u64(3);
    let mut given = Vec::new();
    for depths in &plain {
        let error = if depths.len() > DIRECT_LIMIT { 2e-2 } else { 0.0 };
        given.extend(depths.iter().map(|depth| (depth * (1.0 + error * random.random_range(-1.0..1.0))) as f32));
    }
    for memory in [ROOMY, CRAMPED / 3] {
        let found = everywhere(memory, |backend| backend.deepest(sets, &given, &halos.frames(), &SPLINE).unwrap());
        for (set, depths) in plain.iter().enumerate() {
            let deepest = depths[sets.get(set).iter().position(|&body| body == found[set]).unwrap()];
            assert!(depths.iter().all(|&depth| depth <= deepest * (1.0 + 2e-5)), "{set}");
        }
    }
}

/// Two heavy members coincide, so that their direct sums are equal. The later is given as the deeper.
#[test]
fn of_two_members_that_are_equally_deep_the_earlier_is_the_centre() {
    for (count, later) in [(40, 4.0), (600, 5.0)] {
        let mut halos = Halos::new(&[count]);
        halos.members.sort_unstable();
        let (mut positions, mut masses) = (halos.bodies.cloud.positions().to_vec(), vec![1.0; count]);
        (positions[38], masses[4], masses[38]) = (positions[4], 1e15, 1e15);
        halos.bodies.cloud = Cloud::new(positions, Masses::Each(masses));
        let mut depths = vec![3e14; count];
        (depths[4], depths[38]) = (4e14, later * 1e14);
        assert_eq!(
            everywhere(ROOMY, |backend| backend.deepest(halos.sets(), &depths, &[FRAME], &SPLINE).unwrap()),
            [4]
        );
    }
}

#[test]
fn sets_are_sorted_by_key_and_by_distance_with_their_ties() {
    let sizes = [5, 2500, 1, 2, 300, 33];
    let coarse = |position: &Position| position.map(|x| x >> 19 << 19);
    let halos = Halos::at(Halos::new(&sizes).bodies.cloud.positions().iter().map(coarse).collect(), &sizes);
    let (sets, bodies, random) = (halos.sets().only(1..6), &halos.bodies, &mut SmallRng::seed_from_u64(5));
    let keys: Vec<u32> = (0..sets.members_in_all()).map(|_| random.random_range(0..500) * 8_500_001).collect();
    let centres: Vec<Position> = (0..5).map(|set| [set << 19, 0, 0]).collect();
    for memory in [ROOMY, CRAMPED / 3] {
        let (by_key, by_distance) = everywhere(memory, |backend| {
            (backend.sort(sets, &keys).unwrap(), backend.sort_by_distance(sets, &centres).unwrap())
        });
        for (set, &centre) in centres.iter().enumerate() {
            let places = sets.places(set..set + 1);
            let mut keyed: Vec<(&u32, &u32)> = keys[places.clone()].iter().zip(sets.get(set)).collect();
            keyed.sort_by_key(|&(key, &body)| (key, bodies.precedence(body as usize)));
            assert!(keyed.iter().map(|&(_, body)| body).eq(&by_key[places.clone()]), "{set}");
            let mut members = sets.get(set).to_vec();
            members.sort_by_key(|&body| distance_squared(centre, bodies.cloud.positions()[body as usize]));
            assert!(members == by_distance[places], "{set}");
        }
    }
}

/// A tree's error would hide a light source that is lost or counted twice, but not this one.
#[test]
fn one_heavy_member_is_felt_once_by_every_other() {
    let mut halos = Halos::new(&[777]);
    for heavy in [0, 5, 391, 776] {
        let masses = (0..777).map(|index| if index == heavy { 1e9 } else { 1.0 }).collect();
        halos.bodies.cloud = Cloud::new(halos.bodies.cloud.positions().to_vec(), Masses::Each(masses));
        let gravity = if heavy % 2 == 0 { PLUMMER } else { SPLINE };
        let found = everywhere(ROOMY, |backend| backend.depths(halos.sets(), &[FRAME], &gravity).unwrap());
        let (largest, mean) = errors(&found, &halos.plain_depths(&halos.members, &gravity));
        assert!(largest < 1e-2 && mean < 5e-5, "{heavy}: {largest} {mean}");
    }
}

#[test]
fn the_tree_is_within_a_percent_of_the_direct_sum() {
    for members in [1025, 3000, 12_345] {
        let halos = Halos::new(&[members]);
        let found = CpuBackend::new().depths(halos.sets(), &[FRAME], &PLUMMER).unwrap();
        let (largest, mean) = errors(&found, &halos.plain_depths(&halos.members, &PLUMMER));
        println!("{members} members: largest error {largest:.1e}, mean {mean:.1e}");
        assert!(largest < 7.2e-3 && mean < 9.5e-4);
    }
}

#[test]
fn a_large_set_has_the_same_bits_on_every_backend_and_in_any_order() {
    // Half of it lies in a few cells of the coarse key, and some members coincide.
    let mut positions = Halos::new(&[COARSE_KEY_LIMIT + 1]).bodies.cloud.positions().to_vec();
    positions.iter_mut().step_by(2).for_each(|position| *position = position.map(|x| (x as i32 >> 16 << 10) as u32));
    let mut halos = Halos::at(positions, &[COARSE_KEY_LIMIT + 1]);
    let expected = everywhere(ROOMY, |backend| backend.rank(halos.sets(), &[FRAME], &PLUMMER).unwrap());
    halos.members.reverse();
    assert!(CpuBackend::new().rank(halos.sets(), &[FRAME], &PLUMMER).unwrap() == expected);
}

/// All pairs would be 4 × 10¹⁰.
#[test]
fn coincident_members_feel_each_other_but_not_themselves() {
    for count in [3, 200_000] {
        let mut halos = Halos::at(vec![[7; 3]; count], &[count]);
        halos.bodies.cloud = Cloud::new(vec![[7; 3]; count], Masses::Equal(1.0));
        let found = CpuBackend::new().depths(halos.sets(), &[FRAME], &PLUMMER).unwrap();
        assert!(errors(&found, &vec![count as f64 - 1.0; count]).0 < 2e-5);
    }
}

#[test]
fn the_rotation_curve_peaks_where_plain_arithmetic_says() {
    let mut halos = Halos::new(&SIZES);
    let (scales, centres) = (Scales::new(1.0, 1.0), vec![[1000, 2000, 3000]; SIZES.len()]);
    for memory in [ROOMY, CRAMPED / 3, ROOMY + 1] {
        if memory > ROOMY {
            halos.bodies.cloud = Cloud::new(halos.bodies.cloud.positions().to_vec(), Masses::Equal(1.0));
        }
        let (sets, cloud) = (halos.sets(), &halos.bodies.cloud);
        let peaks = everywhere(memory, |backend| backend.peak_orbits(sets, &centres, scales, 3e4).unwrap());
        for (set, peak) in peaks.into_iter().enumerate() {
            let radius = |&body: &u32| (distance_squared(centres[set], cloud.positions()[body as usize]) as f64).sqrt();
            let orbit = |body: &u32| {
                let inside = sets.get(set).iter().filter(|other| radius(other) <= radius(body));
                (
                    inside.map(|&other| f64::from(cloud.mass(other as usize))).sum::<f64>() / radius(body).max(3e4),
                    radius(body).max(3e4),
                )
            };
            let (height, radius) = sets.get(set).iter().map(orbit).max_by(|a, b| a.0.total_cmp(&b.0)).unwrap();
            assert!(
                (f64::from(peak.height()) * scales.weight_unit(cloud.masses()) / height - 1.0).abs() < 1e-6,
                "{set}"
            );
            assert!((f64::from(peak.radius(3e4)) / radius - 1.0).abs() < 1e-6, "{set}");
        }
    }
}
