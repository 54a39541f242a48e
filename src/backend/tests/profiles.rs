use nalgebra::Vector3;
use rand::rngs::SmallRng;
use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};

use super::{CRAMPED, ROOMY, everywhere};
use crate::backend::{Bodies, Cloud, Frame, MassSums, Orbit, Profile, Sets, Yardstick};
use crate::ground::algorithms::buckets;
use crate::ground::algorithms::parts::SHARE;
use crate::ground::records::halo::Source;
use crate::ground::records::particles::{Masses, TYPE_COUNT};
use crate::ground::space::lattice::{Position, offset};

const FRAME: Frame = Frame { anchor: [50_000, 0, 4_294_000_000], velocity: [20.0, -10.0, 5.0] };
const YARDSTICK: Yardstick = Yardstick { step: 1e-7, hubble_rate: 300.0, virial_mass: 3e-17 };

/// Cusps across a corner of the box. Types 0, 1 and 4 are common, some of 4 are wind, and 5 and 6 are rare.
fn cusps(count: usize) -> Bodies {
    let random = &mut SmallRng::seed_from_u64(count as u64);
    let position = |_| {
        let radius = 3e6 * random.random::<f64>();
        FRAME.anchor.map(|x| x.wrapping_add_signed((radius * random.random_range(-1.0..1.0)) as i32))
    };
    let positions = (0..count).map(position).collect();
    let source = |body: usize| match body % 400 {
        rare @ (5 | 6) => Source::new(rare, 0),
        wind if wind % 7 == 0 => Source::new(4, 0).as_wind(),
        common => Source::new([0, 1, 1, 4][common % 4], 0),
    };
    Bodies {
        cloud: Cloud::new(positions, Masses::Each((0..count).map(|_| random.random_range(0.1..2.0)).collect())),
        velocities: (0..count).map(|_| [(); 3].map(|()| random.random_range(-200.0..200.0))).collect(),
        ids: vec![0; count],
        sources: (0..count).map(source).collect(),
        heats: (0..count).map(|_| random.random_range(0.0..3e3)).collect(),
    }
}

fn steps_to(bodies: &Bodies, body: u32) -> Vector3<f64> {
    Vector3::from(offset(FRAME.anchor, bodies.cloud.positions()[body as usize])).cast()
}

#[track_caller]
fn assert_sums(found: &MassSums, bodies: &Bodies, members: &[u32]) {
    let (mut sums, mut sizes) = ([0.0; 13], [0.0; 13]);
    for &body in members {
        let (steps, velocity) = (steps_to(bodies, body), Vector3::from(bodies.velocities[body as usize]).cast::<f64>());
        let x = steps * YARDSTICK.step;
        let u = velocity - Vector3::from(FRAME.velocity).cast() + YARDSTICK.hubble_rate * x;
        let (spin, heat) = (x.cross(&u), f64::from(bodies.heats[body as usize]));
        let terms = [1.0, steps.norm(), x.x, x.y, x.z, u.x, u.y, u.z, spin.x, spin.y, spin.z, u.dot(&u), heat];
        for (sum, term) in terms.into_iter().enumerate() {
            sums[sum] += f64::from(bodies.cloud.mass(body as usize)) * term;
            sizes[sum] += term.abs();
        }
    }
    for (sum, found) in bytemuck::cast::<_, [f64; 13]>(*found).into_iter().enumerate() {
        // The radius is a single-precision one.
        let tolerance = if sum == 1 { 3e-7 } else { 1e-11 };
        assert!((found - sums[sum]).abs() <= tolerance * sizes[sum], "sum {sum} of {} members", members.len());
    }
}

/// Each member's radius, and the mass at or before it.
fn growth(bodies: &Bodies, members: impl Iterator<Item = u32>) -> Vec<(f64, f64)> {
    let grow = |enclosed: &mut f64, body: u32| {
        *enclosed += f64::from(bodies.cloud.mass(body as usize));
        Some((steps_to(bodies, body).norm(), *enclosed))
    };
    members.scan(0.0, grow).collect()
}

fn assert_profile(profile: &Profile, bodies: &Bodies, members: &[u32]) {
    let is_close = |a: f64, b: f64| (a - b).abs() <= 1e-6 * b;
    assert_sums(&profile.totals.sums, bodies, members);
    for kind in 0..=TYPE_COUNT {
        let source = |body: &u32| bodies.sources[*body as usize];
        let own = members.iter().copied().filter(|body| kind == Profile::ALL || source(body).mass_type() == kind);
        let curve = growth(bodies, own);
        let mass = curve.last().map_or(0.0, |last| last.1);
        let crossing = curve.windows(2).find(|pair| pair[0].1 < mass / 2.0 && pair[1].1 >= mass / 2.0);
        assert!(is_close(profile.totals.mass_of(kind), mass));
        assert!(is_close(profile.half_mass_radius(kind), crossing.map_or(0.0, |pair| (pair[0].0 + pair[1].0) / 2.0)));
        let count = members.iter().filter(|body| source(body).particle_type() == kind).count();
        assert_eq!(profile.totals.members_by_type.get(kind).map_or(0, |&count| count as usize), count);
    }

    let curve = growth(bodies, members.iter().copied());
    let last = curve.iter().rposition(|&(radius, mass)| mass / radius.powi(3) >= YARDSTICK.virial_mass).unwrap_or(0);
    assert_eq!(profile.last_in_sphere, last as u64);
    assert_sums(&profile.sphere, bodies, &members[..members.len().min(last + 1)]);
    match curve.iter().skip(6).max_by(|a, b| (a.1 / a.0).total_cmp(&(b.1 / b.0))) {
        None => assert_eq!(profile.peak, Orbit::default()),
        Some(&(radius, mass)) => {
            assert!(is_close(profile.peak.height().into(), mass / radius));
            assert!(is_close(profile.peak.radius(0.0).into(), radius));
        }
    }
}

#[test]
fn profiles_are_those_of_plain_arithmetic() {
    let small = [3, 1, 0, 6, 7, 31, 32, 33, 64, 0, 65, 500, 1700, 96, 2];
    for (sizes, memory) in [(&small[..], ROOMY), (&small, CRAMPED / 3), (&[40, SHARE + 900], ROOMY)] {
        let starts = &buckets::starts(sizes.iter().copied());
        let (bodies, count) = (&cusps(starts[sizes.len()]), starts[sizes.len()] as u32);
        let mut members = Vec::from_iter(0..count);
        members.shuffle(&mut SmallRng::seed_from_u64(1));
        for set in starts.windows(2) {
            members[set[0]..set[1]].sort_by_key(|&body| steps_to(bodies, body).norm().to_bits());
        }
        // The first set is left out, so that the others do not start at 0.
        let sets = Sets { bodies, starts: &starts[1..], members: &members };
        let frames = &vec![FRAME; sets.len()];
        let profiles = everywhere(memory, |backend| backend.profiles(sets, frames, YARDSTICK).unwrap());
        profiles.iter().enumerate().for_each(|(set, profile)| assert_profile(profile, bodies, sets.get(set)));
    }
}

/// Of unit masses along x, at these steps from the centre.
fn on_a_line(steps: &[u32], virial_mass: f64) -> Profile {
    of_masses_on_a_line(Masses::Equal(1.0), steps, virial_mass)
}

fn of_masses_on_a_line(masses: Masses, steps: &[u32], virial_mass: f64) -> Profile {
    let positions: Vec<Position> = steps.iter().map(|&x| [x, 0, 0]).collect();
    let bodies = &Bodies {
        cloud: Cloud::new(positions, masses),
        velocities: vec![[0.0; 3]; steps.len()],
        ids: vec![0; steps.len()],
        sources: vec![Source::new(1, 0); steps.len()],
        heats: Vec::new(),
    };
    let sets = Sets { bodies, starts: &[0, steps.len()], members: &Vec::from_iter(0..steps.len() as u32) };
    let yardstick = Yardstick { virial_mass, ..YARDSTICK };
    everywhere(ROOMY, |backend| backend.profiles(sets, &[Frame::default()], yardstick).unwrap()[0])
}

#[test]
fn ties_and_members_at_the_centre_are_settled_as_defined() {
    // Exactly half is reached at the last of a ring, so the radius lies before that member.
    let line = on_a_line(&Vec::from_iter(0..64), 1.0 / 16.0);
    assert_eq!([1, Profile::ALL, 0].map(|kind| line.half_mass_radius(kind)), [30.5, 30.5, 0.0]);
    // (n + 1) / n falls, so the first member that counts has the peak.
    assert_eq!(line.peak.radius(0.0), 6.0);
    assert_eq!(on_a_line(&[0, 8, 9, 10], 1.0).half_mass_radius(1), 4.0);

    // The sphere of 4 steps has exactly the virial density, though that of 3 has less.
    let sparse = on_a_line(&[0, 3, 4, 4, 4, 4, 4, 4, 5], 1.0 / 8.0);
    assert_eq!((sparse.last_in_sphere, sparse.sphere.mass, sparse.sphere.radius), (7, 8.0, 27.0));

    // No orbit has a radius of 0, and of two as high the inner one counts.
    let heap = on_a_line(&[0, 0, 0, 0, 0, 0, 0, 8, 9], 1.0);
    assert_eq!((heap.peak.height(), heap.peak.radius(0.0)), (1.0, 8.0));
}

#[test]
fn very_light_members_count_and_massless_ones_have_no_radius() {
    let half_mass_radius = |masses: [f32; 5]| {
        of_masses_on_a_line(Masses::Each(masses.to_vec()), &[0, 2, 4, 6, 8], 1.0).half_mass_radius(Profile::ALL)
    };
    assert_eq!(half_mass_radius([1.0, 1e-9, 1e-9, 1e-9, 1.0]), 3.0);
    assert_eq!(half_mass_radius([0.0; 5]), 0.0);
}
