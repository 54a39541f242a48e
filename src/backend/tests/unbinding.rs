use std::ops::Range;

use nalgebra::Vector3;
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use super::{CRAMPED, ROOMY, everywhere};
use crate::backend::sizes::{BLOCK, SUM_PART, WARP};
use crate::backend::{Bodies, Candidate, Cloud, Gravity, Outlines, Sets, Unbound};
use crate::ground::records::halo::Source;
use crate::ground::records::particles::Masses;
use crate::ground::space::lattice::{Position, offset};

const ANCHOR: Position = [900, 0, 4_294_967_000];
/// Lengths are in steps, and the spline reaches only members that coincide.
const LAW: Gravity =
    Gravity { is_spline: 1, scale: 1.0, strength: 1e6, flow: 1e-5, ranked_types: !0, sharpness: [1.0; 8] };
const LEAST: usize = 10;

/// Halos across a corner of the box, whose bodies are made in the order of their outlines.
#[derive(Default)]
struct Scene {
    positions: Vec<Position>,
    velocities: Vec<[f32; 3]>,
    masses: Vec<f32>,
    heats: Vec<f32>,
    starts: Vec<usize>,
    candidates: Vec<Vec<Candidate>>,
}

/// One survivor, whatever the runs in which the halos came back.
#[derive(Debug, PartialEq)]
struct Found {
    halo: usize,
    candidate: usize,
    by_energy: Vec<u32>,
    by_distance: Vec<u32>,
    centre: u32,
    potential_energy: f64,
}

impl Scene {
    /// `inner` has the places and the parent of each candidate but the whole halo.
    fn start_halo(&mut self, len: usize, inner: &[(Range<usize>, usize)]) {
        self.starts.push(self.positions.len());
        let whole = (len >= LEAST).then_some(Candidate { places: 0..len, parent: None });
        let inner = inner.iter().map(|(places, parent)| Candidate { places: places.clone(), parent: Some(*parent) });
        self.candidates.push(whole.into_iter().chain(inner).collect());
    }

    /// A cube of this half-side that moves along x at `drift`, with speeds of up to `warmth` times the circular one.
    fn add_clump(&mut self, count: usize, side: i32, drift: f32, warmth: f32) {
        let random = &mut SmallRng::seed_from_u64(self.positions.len() as u64);
        let speed = warmth * (LAW.strength * count as f32 / side.max(1) as f32).sqrt();
        for _ in 0..count {
            self.positions.push(ANCHOR.map(|x| x.wrapping_add_signed(random.random_range(-side..=side))));
            self.velocities.push([drift, 0.0, 0.0].map(|mean| mean + speed * random.random_range(-1.0..1.0)));
            self.masses.push(random.random_range(0.5..1.5));
            self.heats.push(0.1 * speed * speed * random.random::<f32>());
        }
    }

    /// The survivors, and the fuzz.
    fn unbind(&self, device_memory: usize) -> (Vec<Found>, Vec<u32>) {
        let count = self.positions.len();
        let bodies = &Bodies {
            cloud: Cloud::new(self.positions.clone(), Masses::Each(self.masses.clone())),
            velocities: self.velocities.clone(),
            ids: (0..count as u64).collect(),
            sources: vec![Source::new(1, 0); count],
            heats: self.heats.clone(),
        };
        let halos =
            Sets { bodies, starts: &[&self.starts[..], &[count]].concat(), members: &Vec::from_iter(0..count as u32) };
        let anchors = &vec![ANCHOR; halos.len()];
        let outlines = Outlines { halos, candidates: &self.candidates, anchors, gravity: &LAW, least: LEAST };
        everywhere(device_memory, |backend| joined(backend.unbind(outlines).unwrap()))
    }

    fn offset(&self, from: Position, body: u32) -> Vector3<f64> {
        Vector3::from(offset(from, self.positions[body as usize])).cast()
    }

    /// In double precision and from all pairs: each member's kinetic and thermal energy, and its potential.
    fn energies(&self, members: &[u32]) -> Vec<[f64; 2]> {
        let mass = |body: u32| f64::from(self.masses[body as usize]);
        let motion = |body: u32| {
            Vector3::from(self.velocities[body as usize]).cast() + f64::from(LAW.flow) * self.offset(ANCHOR, body)
        };
        let momentum: Vector3<f64> = members.iter().map(|&body| mass(body) * motion(body)).sum();
        let mean = momentum / members.iter().map(|&body| mass(body)).sum::<f64>();
        let of_member = |&body: &u32| {
            let others = members.iter().filter(|&&other| other != body);
            let depth: f64 =
                others.map(|&other| mass(other) / self.offset(self.positions[body as usize], other).norm()).sum();
            let kinetic = 0.5 * (motion(body) - mean).norm_squared() + f64::from(self.heats[body as usize]);
            [kinetic, -f64::from(LAW.strength) * depth]
        };
        members.iter().map(of_member).collect()
    }

    /// A tree's potential is good to a percent.
    fn assert_is_self_bound(&self, found: &Found) {
        let energies = self.energies(&found.by_energy);
        let total = |[kinetic, potential]: [f64; 2], error: f64| kinetic + potential * (1.0 + error);
        assert!(energies.iter().all(|&own| total(own, 0.01) < 0.0));
        assert!(energies.windows(2).all(|pair| total(pair[0], 0.01) < total(pair[1], -0.01)));
        let half_of = |(&body, own): (&u32, &[f64; 2])| 0.5 * f64::from(self.masses[body as usize]) * own[1];
        let potential_energy: f64 = found.by_energy.iter().zip(&energies).map(half_of).sum();
        assert!((found.potential_energy / potential_energy - 1.0).abs() < 3e-3);
        let deepest = found.by_energy.iter().zip(&energies).min_by(|a, b| a.1[1].total_cmp(&b.1[1])).unwrap();
        assert_eq!(found.centre, *deepest.0);
        let radius = |&body: &u32| self.offset(self.positions[found.centre as usize], body).norm();
        assert!(found.by_distance.windows(2).all(|pair| radius(&pair[0]) <= radius(&pair[1]) * (1.0 + 1e-6)));
        assert_eq!(sorted(&found.by_distance), sorted(&found.by_energy));
    }
}

fn joined(runs: Vec<Unbound>) -> (Vec<Found>, Vec<u32>) {
    let (mut found, mut halos) = (Vec::new(), 0..);
    for run in &runs {
        for (own, halo) in run.firsts.windows(2).zip(&mut halos) {
            found.extend((own[0]..own[1]).map(|survivor| Found {
                halo,
                candidate: run.survivors[survivor].candidate,
                by_energy: run.by_energy[run.starts[survivor]..run.starts[survivor + 1]].to_vec(),
                by_distance: run.by_distance[run.starts[survivor]..run.starts[survivor + 1]].to_vec(),
                centre: run.survivors[survivor].centre,
                potential_energy: run.survivors[survivor].potential_energy,
            }));
        }
    }
    (found, runs.into_iter().flat_map(|run| run.fuzz).collect())
}

fn sorted(bodies: &[u32]) -> Vec<u32> {
    let mut bodies = bodies.to_vec();
    bodies.sort_unstable();
    bodies
}

#[test]
fn satellites_keep_their_own_and_pass_the_rest_on() {
    let mut scene = Scene::default();
    scene.start_halo(LEAST - 1, &[]);
    scene.add_clump(LEAST - 1, 1000, 0.0, 0.1);
    // Bodies  9  host  109  satellite  169  its own  189  host  194 ... 200  host  214  215 ... 301  fast  306
    // Candidates       |------------------ 1 -------------------|       |------- 3 -----|
    //                                  |----------- 2 ----------|       |---- 4 ---|
    scene.start_halo(297, &[(100..185, 0), (160..185, 1), (191..206, 0), (191..205, 3)]);
    scene.add_clump(100, 100_000, 0.0, 0.3);
    scene.add_clump(60, 1000, 3000.0, 0.2);
    scene.add_clump(LEAST * 2, 100, 9000.0, 0.2);
    scene.add_clump(112, 100_000, 0.0, 0.3);
    scene.add_clump(5, 100_000, -20_000.0, 0.0);
    scene.start_halo(LEAST, &[]);
    scene.add_clump(LEAST, 1000, 0.0, 0.1);
    scene.start_halo(LEAST, &[]);
    scene.add_clump(LEAST - 1, 1000, 0.0, 0.1);
    scene.add_clump(1, 1000, 200.0, 0.0);
    // Too hot to be bound by themselves, but not for their host.
    scene.velocities[200..215].iter_mut().zip([-22.0, 22.0].iter().cycle()).for_each(|(own, &y)| *own = [0.0, y, 0.0]);

    let (found, fuzz) = scene.unbind(ROOMY);
    let members = found.iter().map(|found| (found.halo, found.candidate, sorted(&found.by_energy)));
    let expected =
        [(1, 0, (9..109).chain(189..301).collect()), (1, 1, (109..169).collect()), (1, 2, (169..189).collect())];
    assert_eq!(members.collect::<Vec<(_, _, Vec<u32>)>>(), [&expected[..], &[(2, 0, (306..316).collect())]].concat());
    assert_eq!(sorted(&fuzz), (0..9).chain(301..306).chain(316..326).collect::<Vec<_>>());
    found.iter().for_each(|found| scene.assert_is_self_bound(found));
}

/// From halos that lose a few to those that lose all, so that potentials are renewed in both ways.
#[test]
fn what_is_left_of_warm_halos_is_self_bound_on_a_device_of_any_size() {
    let mut scene = Scene::default();
    for (len, warmth) in [(700, 0.9), (33, 0.9), (64, 1.0), (300, 1.05), (250, 2.0), (900, 1.0), (21, 0.8), (150, 1.0)]
    {
        scene.start_halo(len, &[(len / 3..len / 3 + 12, 0)]);
        scene.add_clump(len / 3, 20_000, 0.0, 0.8 * warmth);
        scene.add_clump(len - len / 3, 100_000, 0.0, 1.3 * warmth);
    }
    let (found, fuzz) = scene.unbind(ROOMY);
    let all: Vec<u32> = found.iter().flat_map(|found| &found.by_energy).chain(&fuzz).copied().collect();
    assert!(sorted(&all).into_iter().eq(0..scene.positions.len() as u32));
    assert!((500..1900).contains(&fuzz.len()) && found.len() >= 6, "{} and {}", fuzz.len(), found.len());
    found.iter().for_each(|found| scene.assert_is_self_bound(found));
    // The bodies stay on the first of these. The second takes each batch's own, and leaves two halos to the host.
    for memory in [CRAMPED * 3 / 2, CRAMPED / 3] {
        let (again, same_fuzz) = scene.unbind(memory);
        assert!(again == found && same_fuzz == fuzz);
    }
}

#[test]
fn halos_of_barely_enough_members_end_alike() {
    let mut scene = Scene::default();
    for halo in 0..300 {
        scene.start_halo(LEAST + 1 + halo % 2, &[]);
        scene.add_clump(LEAST + 1 + halo % 2, 100_000, 0.0, 0.9);
    }
    let (found, _) = scene.unbind(ROOMY);
    assert!(found.len() < 280 && found.iter().any(|found| found.by_energy.len() == LEAST), "{}", found.len());
    found.iter().for_each(|found| scene.assert_is_self_bound(found));
}

/// A pass takes only some of those that have the same energy, and the backends must take the same.
#[test]
fn ties_in_energy_are_broken_alike() {
    for count in [100, 800] {
        let mut scene = Scene::default();
        scene.start_halo(count, &[]);
        scene.add_clump(count, 0, 0.0, 0.0);
        scene.masses.fill(1.0);
        scene.velocities.iter_mut().step_by(4).for_each(|own| *own = [0.0, 0.0, 1e6]);
        let (found, fuzz) = scene.unbind(ROOMY);
        assert!(sorted(&fuzz).into_iter().eq((0..count as u32).step_by(4)) && found.len() == 1);
    }
}

/// The members coincide, and their heat is exactly what binds them.
#[test]
fn a_member_of_no_energy_stays() {
    let mut scene = Scene::default();
    scene.start_halo(LEAST, &[]);
    scene.add_clump(LEAST, 0, 0.0, 0.0);
    scene.masses.fill(1.0);
    let depth = scene.unbind(ROOMY).0[0].potential_energy / (-0.5 * f64::from(LAW.strength) * LEAST as f64);
    scene.heats.fill(LAW.strength * depth as f32);
    assert!(scene.unbind(ROOMY).1.is_empty());
    scene.heats.iter_mut().for_each(|heat| *heat = heat.next_up());
    assert_eq!(scene.unbind(ROOMY).1.len(), LEAST);
}

#[test]
fn a_halo_with_more_parts_than_a_block_has_warps_loses_only_its_fast_members() {
    let (mut scene, count) = (Scene::default(), BLOCK / WARP * SUM_PART + 700);
    scene.start_halo(count + 400, &[]);
    scene.add_clump(400, 1_000_000, 2000.0, 1.0);
    scene.add_clump(count, 1_000_000, 0.0, 0.3);
    assert!(sorted(&scene.unbind(ROOMY).1).into_iter().eq(0..400));
}
