//! The subhalo finder's operations where the device has cases of its own: its teams, its batches and its work.
//!
//! The expected values are the CPU's, which `backend/tests` holds to brute force.

use rand::rngs::SmallRng;
use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};

use super::Case;
use super::tests::{counted, on_standin, set};
use crate::backend::cpu::CpuBackend;
use crate::backend::{ALONE, Backend, Bodies, Candidate, Cloud, Frame, Gravity, Outlines, Runs, Sets, Yardstick};
use crate::ground::records::halo::Source;
use crate::ground::records::particles::Masses;
use crate::ground::space::lattice::Position;

const SPLINE: Gravity = Gravity {
    is_spline: 1,
    scale: 1e-7,
    strength: 1.0,
    flow: 0.0,
    ranked_types: 3,
    sharpness: [0.1, 0.7, 0.3, 0.3, 0.3, 0.3, 0.3, 0.3],
};

fn bodies_at(positions: Vec<Position>, masses: Masses) -> Bodies {
    let count = positions.len() as u64;
    Bodies {
        cloud: Cloud::new(positions, masses),
        velocities: vec![[0.0; 3]; count as usize],
        ids: (0..count).map(|body| body * 7 % 100).collect(),
        sources: (0..count).map(|body| Source::new(usize::from(body % 9 != 0), body)).collect(),
        heats: Vec::new(),
    }
}

/// A halo across a corner of the box, in a field.
fn halo(count: usize) -> Bodies {
    let particles = Case::halo(count).particles;
    bodies_at(particles.positions, particles.masses)
}

fn shuffled(count: usize) -> Vec<u32> {
    let mut members: Vec<u32> = (0..count as u32).collect();
    members.shuffle(&mut SmallRng::seed_from_u64(1));
    members
}

#[track_caller]
fn as_on_the_cpu<T: PartialEq>(device: &mut dyn Backend, work: impl Fn(&mut dyn Backend) -> crate::Result<T>) -> T {
    let expected = work(&mut CpuBackend::new()).unwrap();
    assert!(work(device).unwrap() == expected);
    expected
}

#[test]
fn teams_of_each_size_hold_the_most_neighbours_that_they_are_chosen_for() {
    let (device, unequal) = (&mut on_standin(), &halo(1500).cloud);
    let equal = &Cloud::new(unequal.positions().to_vec(), Masses::Equal(1.7));
    for (count, cloud) in [(2, equal), (74, equal), (75, unequal), (170, equal), (171, unequal), (256, equal)] {
        let runs = Runs { cloud, starts: &[5, 6, 15, 60] };
        as_on_the_cpu(device, |backend| backend.smooth(cloud, runs, count, 1e9));
    }
}

/// It takes more than 32³ particles. The targets are scattered, so a packet goes in and out of several nodes.
#[test]
fn a_sweep_climbs_back_through_a_tree_of_three_levels() {
    let (device, cloud) = (&mut on_standin(), &halo(36_000).cloud);
    as_on_the_cpu(device, |backend| backend.smooth(cloud, Runs { cloud, starts: &[0, 100] }, 64, 1e9));
}

/// On so coarse a lattice a list fills with ties, and nearer points come after it has been cut at one.
#[test]
fn lists_that_are_cut_at_a_tie_give_the_cpus_lengths() {
    let (device, random) = (&mut on_standin(), &mut SmallRng::seed_from_u64(2));
    for (side, count) in [(2, 64), (3, 20), (3, 64), (5, 30), (6, 64)] {
        let mut site = |_| [(); 3].map(|()| random.random_range(0..side));
        let cloud = &Cloud::of_points((0..1200).map(&mut site).collect());
        let targets = &Cloud::of_points((0..48).map(|index| site(index).map(|x: u32| x + index % 2)).collect());
        as_on_the_cpu(device, |backend| backend.smooth(cloud, Runs { cloud: targets, starts: &[0, 48] }, count, 1e9));
    }
}

#[test]
fn targets_that_coincide_share_a_sum_only_if_their_lengths_are_equal() {
    let cloud = &halo(300).cloud;
    // Each differs from the last along one axis.
    let corners = [[0, 0, 0], [1 << 24, 0, 0], [1 << 24, 1 << 24, 0], [1 << 24; 3]];
    let targets = &Cloud::of_points((0..200).map(|index| corners[index / 25 % 4]).collect());
    let runs = Runs { cloud: targets, starts: &[0, 25, 50, 75, 110, 200] };
    let lengths: Vec<f32> = (0..200).map(|index| if index % 11 == 5 { 4e8 } else { 3e8 }).collect();
    let mut sums = as_on_the_cpu(&mut on_standin(), |backend| backend.smoothed_masses(cloud, runs, &lengths, 1e8));
    sums.sort_unstable();
    sums.dedup();
    assert_eq!(sums.len(), 8);
}

/// The lanes of such a target still meet the points that its neighbour in the packet wants.
#[test]
fn a_length_whose_square_rounds_to_nothing_holds_no_mass() {
    let cloud = &Cloud::of_points(vec![[0; 3], [1, 0, 0]]);
    let sums = |backend: &mut dyn Backend| {
        backend.smoothed_masses(cloud, Runs { cloud, starts: &[0, 2] }, &[1e-30, 2.0], 64.0)
    };
    assert_eq!(as_on_the_cpu(&mut on_standin(), sums), [0, 64 + 16]);
}

/// The two laws agree there, but round differently.
#[test]
fn a_source_exactly_at_the_splines_reach_takes_the_plain_law() {
    let positions = (0..=40).map(|body| [8 * body.min(1), 0, 0]).collect();
    let bodies = &bodies_at(positions, Masses::Each((0..=40).map(|body| 1.0 + 0.37 * body as f32).collect()));
    let (starts, law) = (&Vec::from_iter(0..=40), &Gravity { scale: 1.0, sharpness: [0.125; 8], ..SPLINE });
    let targets = Sets { bodies, starts, members: &[0; 40] };
    let sources = Sets { members: &Vec::from_iter(1..=40), ..targets };
    as_on_the_cpu(&mut on_standin(), |backend| backend.fields(targets, sources, &[Frame::default(); 40], law));
}

/// Sets of a few members share leaves with the next, and their members coincide with that one's.
#[test]
fn earlier_neighbours_stay_within_sets_that_share_a_leaf_or_a_node() {
    let (device, random) = (&mut on_standin(), &mut SmallRng::seed_from_u64(3));
    for side in [1, 2, 7, u32::MAX] {
        let positions = (0..1500).map(|_| [(); 3].map(|()| random.random_range(0..side))).collect();
        let (bodies, members) = (&bodies_at(positions, Masses::Equal(1.0)), &shuffled(1500));
        let sets = Sets { bodies, starts: &[1, 2, 4, 32, 130, 161, 900, 1500], members };
        for count in [3, 40] {
            as_on_the_cpu(device, |backend| backend.earlier_neighbours(sets, count));
        }
    }
}

/// Every operation on sets, each of which feels the first `sources` of its own members as a field.
fn check_sets(device: &mut dyn Backend, sets: Sets<'_>, sources: usize) {
    let frames = &vec![Frame { anchor: [9; 3], ..Frame::default() }; sets.len()];
    let keys: Vec<u32> = (0..sets.members_in_all() as u32).map(|place| place.wrapping_mul(0x9e37_79b1) >> 22).collect();
    let centres: Vec<Position> = (0..sets.len() as u32).map(|set| [set << 26; 3]).collect();
    as_on_the_cpu(device, |backend| backend.sort(sets, &keys));
    as_on_the_cpu(device, |backend| backend.sort_by_distance(sets, &centres));
    as_on_the_cpu(device, |backend| backend.earlier_neighbours(sets, 8));
    let depths = as_on_the_cpu(device, |backend| backend.depths(sets, frames, &SPLINE));
    as_on_the_cpu(device, |backend| backend.deepest(sets, &depths, frames, &SPLINE));

    let lists: Vec<&[u32]> = (0..sets.len()).map(|set| &sets.get(set)[..sources.min(sets.get(set).len())]).collect();
    let starts = &crate::ground::algorithms::buckets::starts(lists.iter().map(|list| list.len()));
    as_on_the_cpu(device, |backend| {
        backend.fields(sets, Sets { starts, members: &lists.concat(), ..sets }, frames, &SPLINE)
    });
}

/// Each set is a ring, so there are several blocks of them.
#[test]
fn profiles_are_the_same_in_slices_of_one_block() {
    let (device, bodies, members) = (&mut on_standin(), &halo(1400), &shuffled(1400));
    device.device.widest_slice = 1;
    let (sets, frames) =
        (Sets { bodies, starts: &Vec::from_iter((0..1400).step_by(3)), members }, &[Frame::default(); 466]);
    let members = &CpuBackend::new().sort_by_distance(sets, &[[0; 3]; 466]).unwrap();
    let yardstick = Yardstick { step: 1.0, hubble_rate: 0.0, virial_mass: 1e-25 };
    as_on_the_cpu(device, |backend| backend.profiles(Sets { members, ..sets }, frames, yardstick));
}

#[test]
fn unbinding_is_the_same_in_slices_of_one_block() {
    let (device, bodies, members) = (&mut on_standin(), &halo(1400), &shuffled(1400));
    device.device.widest_slice = 1;
    let halos = Sets { bodies, starts: &Vec::from_iter((0..800).step_by(30).chain([1100, 1400])), members };
    let whole = |len| vec![Candidate { places: 0..len, parent: None }];
    let (candidates, anchors) = (&Vec::from_iter(halos.sizes().map(whole)), &vec![[0; 3]; halos.len()]);
    let outlines = Outlines { halos, candidates, anchors, gravity: &SPLINE, least: 20 };
    assert_eq!(as_on_the_cpu(device, |backend| backend.unbind(outlines))[0].survivors.len(), halos.len());
}

/// Only large halos and tracks bring their potentials to the host, so the run that is garbled as a whole has none.
#[test]
fn garbage_for_a_potential_is_an_error() {
    let (device, bodies, members) = (&mut on_standin(), &halo(90), &shuffled(90));
    let (sets, frames) = (Sets { bodies, starts: &[0, 90], members }, &[Frame::default()]);
    // The stand-in counts downloads from here.
    cudarc::driver::profiler_start().unwrap();
    set("STANDIN_GARBLE", 1);
    let of_depths = device.depths(sets, frames, &SPLINE).unwrap_err();
    set("STANDIN_GARBLE", 2);
    for error in [of_depths, device.fields(sets, sets, frames, &SPLINE).unwrap_err()] {
        assert!(error.to_string().contains("a potential that repels"), "{error}");
    }
}

/// The bodies stay on the larger device. The smaller takes each batch's own, and the last set does not fit it.
#[test]
fn a_small_device_takes_sets_in_batches_and_targets_in_pieces() {
    let (bodies, members) = (&halo(1400), &shuffled(1400));
    for memory in [280_000, 110_000] {
        set("STANDIN_MEMORY", memory);
        let device = &mut on_standin();
        let starts: Vec<usize> = (1..300).step_by(2).chain([333, 730, 1400]).collect();
        check_sets(device, Sets { bodies, starts: &starts, members }, 33);
        let cloud = &Cloud::of_points(bodies.cloud.positions()[..100].to_vec());
        let runs = Runs { cloud: &bodies.cloud, starts: &starts };
        let found = as_on_the_cpu(device, |backend| backend.smooth(cloud, runs, 5, 1e9));
        assert!(device.smoothed_masses(cloud, runs, &found.lengths, 1e9).unwrap() == found.sums);
    }
}

#[test]
fn empty_sets_and_runs_change_no_answer() {
    let (device, bodies, members) = (&mut on_standin(), &halo(90), &shuffled(90));
    let (cloud, frames) = (&bodies.cloud, &[Frame::default(); 6]);
    let answers = |backend: &mut dyn Backend, starts: &[usize]| {
        let (sets, frames) = (Sets { bodies, starts, members }, &frames[..starts.len() - 1]);
        let depths = backend.depths(sets, frames, &SPLINE).unwrap();
        let mut deepest = backend.deepest(sets, &depths, frames, &SPLINE).unwrap();
        deepest.retain(|&body| body != ALONE);
        let orders = [
            backend.sort(sets, bytemuck::cast_slice(&depths)).unwrap(),
            backend.sort_by_distance(sets, &vec![[0; 3]; sets.len()]).unwrap(),
        ];
        let earlier = backend.earlier_neighbours(sets, 5).unwrap();
        let smoothed = backend.smooth(cloud, Runs { cloud, starts }, 5, 1e9).unwrap();
        (backend.fields(sets, sets, frames, &SPLINE).unwrap(), depths, deepest, orders, earlier, smoothed)
    };
    assert!(answers(device, &[3, 3, 40, 40, 40, 90, 90]) == answers(&mut CpuBackend::new(), &[3, 40, 90]));
    for starts in [&[7][..], &[7, 7, 7]] {
        assert!(answers(device, starts) == Default::default());
    }
    let targets = Sets { bodies, starts: &[0, 2], members };
    assert_eq!(device.fields(targets, Sets { starts: &[0, 0], ..targets }, &frames[..1], &SPLINE).unwrap(), [0.0; 2]);
}

/// Two heaps a step apart, whose members alternate, and a few others around them.
#[test]
fn coincident_particles_cost_linear_work() {
    let cost = |count: u32| {
        let around = Case::halo(60).particles.positions;
        let positions: Vec<Position> = (0..count).map(|index| [(1 << 20) - index % 2, 5, 5]).chain(around).collect();
        let (starts, members) = (&[0, positions.len()], &shuffled(positions.len()));
        let bodies = &bodies_at(positions, Masses::Equal(1.0));
        let (cloud, lengths) = (&bodies.cloud, vec![9.0; members.len()]);
        let counts = counted(|device| {
            as_on_the_cpu(device, |backend| backend.smooth(cloud, Runs { cloud, starts }, 64, 1e6));
            as_on_the_cpu(device, |backend| backend.smoothed_masses(cloud, Runs { cloud, starts }, &lengths, 1e6));
            as_on_the_cpu(device, |backend| backend.earlier_neighbours(Sets { bodies, starts, members }, 20));
        });
        ["find_lengths", "smooth_masses", "find_earlier"]
            .map(|name| counts.kernels[name].warp_instructions / u64::from(count))
    };
    let (few, many) = (cost(1500), cost(6000));
    println!("warp instructions a particle: {few:?}, and of four times as many {many:?}");
    assert!(few.into_iter().zip(many).all(|(few, many)| many <= few + few / 2 && many < 1000), "{few:?}, {many:?}");
}
