//! Subhalos of halos that were built to have a known answer. The scale factor is 1/2, and lengths are comoving.

use std::f64::consts::PI;

use nalgebra::Vector3;
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use super::{BOX, Case, cpu, device};
use crate::catalogue::SubhaloSettings;
use crate::ground::records::particles::{Masses, Particles};
use crate::ground::records::rows::Rows;
use crate::ground::records::subhalo::Subhalo;
use crate::ground::space::lattice::{Linking, to_steps};

type Vector = Vector3<f64>;

/// G / a, and a H.
const GRAVITY: f64 = 43.0187 / 0.5;
const FLOW: f64 = 0.5 * 176.068_17;
const CRIT200: f64 = 200.0 * 0.3875 * 27.753_662_7;

struct Builder {
    particles: Particles,
    mass: f64,
    random: SmallRng,
}

impl Builder {
    fn new(mass: f64) -> Self {
        Self {
            particles: Particles { masses: Masses::Equal(mass), ..Particles::default() },
            mass,
            random: SmallRng::seed_from_u64(3),
        }
    }

    fn direction(&mut self) -> Vector {
        let (height, angle) = (self.random.random_range(-1.0..1.0f64), self.random.random_range(0.0..2.0 * PI));
        let across = (1.0 - height * height).sqrt();
        Vector::new(across * angle.cos(), across * angle.sin(), height)
    }

    /// About a corner of the box, with a velocity that includes the Hubble flow.
    fn add(&mut self, position: Vector, velocity: Vector) {
        self.particles.ids.push(self.particles.ids.len() as u64);
        self.particles.positions.push(<[f64; 3]>::from(position).map(|x| to_steps(x, BOX)));
        self.particles.velocities.push((velocity - FLOW * position).cast().into());
    }

    /// An isothermal ball, well bound. Returns its IDs.
    fn ball(&mut self, count: u64, radius: f64, centre: [f64; 3], drift: [f64; 3]) -> std::ops::Range<u64> {
        let (first, speed) =
            (self.particles.ids.len() as u64, 0.8 * (GRAVITY * self.mass * count as f64 / radius).sqrt());
        for index in 0..count {
            let (position, velocity) =
                (self.direction() * radius * (index as f64 + 0.5) / count as f64, self.direction() * speed);
            self.add(position + Vector::from(centre), velocity + Vector::from(drift));
        }
        first..first + count
    }

    fn case(self) -> Case {
        Case {
            linked: self.particles,
            gas: None,
            linking: Linking::new(0.3, BOX),
            np_min: 20,
            subhalos: Some(SubhaloSettings::default()),
        }
    }
}

/// The IDs of each subhalo of the first halo.
fn members(rows: &Rows) -> Vec<Vec<u64>> {
    let mut list = &rows.members[..];
    let ids = |subhalo: &Subhalo| {
        list.split_off(..subhalo.members() as usize).unwrap().iter().map(|member| member.id).collect()
    };
    rows.subhalos[..rows.structures[0].subhalos as usize].iter().map(ids).collect()
}

/// Intersection over union.
fn overlap(found: &[u64], built: &std::ops::Range<u64>) -> f64 {
    let shared = found.iter().filter(|id| built.contains(id)).count() as f64;
    shared / (found.len() as f64 + (built.end - built.start) as f64 - shared)
}

#[test]
fn a_satellite_within_a_satellite_is_found_across_a_corner_and_slabs() {
    let mut builder = Builder::new(1.0);
    let built = [
        builder.ball(2000, 1.0, [0.0; 3], [0.0; 3]),
        builder.ball(500, 0.15, [-0.6, 0.2, 0.0], [0.0, 0.0, 1500.0]),
        builder.ball(80, 0.01, [-0.6, 0.3, 0.0], [1500.0, 0.0, 1500.0]),
    ];
    let case = builder.case();
    let rows = case.run(1, cpu);
    let found = members(&rows);
    assert_eq!((rows.halos.len(), found.len()), (1, 3));
    assert!(found.iter().zip(&built).all(|(found, built)| overlap(found, built) > 0.9), "{:?}", rows.subhalos);
    assert!(rows.subhalos.iter().map(|subhalo| (subhalo.rank, subhalo.parent_rank)).eq([(0, 0), (1, 0), (2, 1)]));
    assert!(
        (rows.subhalos[2].position[0] - 99.4).abs() < 0.01 && rows.structures[0].centre == rows.subhalos[0].position
    );
    assert!(case.run(5, cpu) == rows && case.run(2, || device(1 << 20)) == rows);
}

#[test]
fn a_fast_clump_is_its_own_subhalo_if_it_is_bound_and_fuzz_if_not() {
    for is_bound in [true, false] {
        let mut builder = Builder::new(1.0);
        let (host, clump) =
            (builder.ball(1500, 1.0, [0.0; 3], [0.0; 3]), builder.ball(100, 0.03, [0.5, 0.0, 0.0], [0.0, 9000.0, 0.0]));
        for id in clump.clone().filter(|_| !is_bound) {
            builder.particles.velocities[id as usize][2] = (id as f32 - 1550.0) * 300.0;
        }
        let rows = builder.case().run(1, cpu);
        let found = members(&rows);
        assert!(found.len() == 1 + usize::from(is_bound) && overlap(&found[0], &host) > 0.99);
        // Either way it is listed last.
        assert!(rows.members.iter().rev().take(100).all(|member| clump.contains(&member.id)));
    }
}

#[test]
fn a_halo_with_nothing_bound_keeps_its_members_and_has_no_sphere() {
    let mut builder = Builder::new(1.0);
    builder.ball(300, 0.3, [5.0; 3], [0.0; 3]);
    builder.particles.velocities.iter_mut().for_each(|velocity| *velocity = velocity.map(|speed| 30.0 * speed));
    let rows = builder.case().run(1, cpu);
    assert!(rows.subhalos.is_empty() && rows.members.iter().map(|member| member.id).eq(0..300));
    assert_eq!((rows.structures[0].centre, rows.structures[0].overdensity_masses), (rows.halos[0].position, [0.0; 4]));
}

#[test]
fn coincident_particles_are_one_subhalo_with_finite_properties() {
    let mut builder = Builder::new(1.0);
    for index in 0..500 {
        builder.add(Vector::new(1.0, 2.0, 3.0), Vector::new(if index < 30 { 1e5 } else { 0.0 }, 0.0, 0.0));
    }
    let case = builder.case();
    let rows = case.run(1, cpu);
    assert!(members(&rows).len() == 1 && members(&rows)[0].iter().copied().eq(30..500), "{:?}", rows.subhalos);
    assert!(bytemuck::cast_slice::<_, f32>(&rows.subhalos).iter().all(|value| value.is_finite()));
    assert!(case.run(2, || device(1 << 20)) == rows);
}

fn nfw_mass(x: f64) -> f64 {
    x.ln_1p() - x / (1.0 + x)
}

/// 8,000 members of an NFW halo whose R200 is 1, each given its position and velocity by `state`.
fn nfw(concentration: f64, state: impl Fn(Vector, Vector) -> [Vector; 2]) -> Subhalo {
    let mut builder = Builder::new(CRIT200 * 4.0 / 3.0 * PI / 8000.0);
    let mut radius = 0.0;
    for index in 0..8000 {
        while nfw_mass(radius * concentration) / nfw_mass(concentration) < (f64::from(index) + 0.5) / 8000.0 {
            radius += 1e-5;
        }
        let [position, velocity] = state(builder.direction() * radius, builder.direction());
        builder.add(position, velocity);
    }
    let main = builder.case().run(1, cpu).subhalos[0];
    assert!(main.members() > 7900);
    main
}

/// The mean of a power of the radius, by quadrature.
fn nfw_mean(concentration: f64, power: i32) -> f64 {
    let shell = |step: i32| (f64::from(step) + 0.5) / 1000.0;
    let mass = |r: f64| r / (1.0 + concentration * r).powi(2);
    (0..1000).map(shell).map(|r| mass(r) * r.powi(power)).sum::<f64>() / (0..1000).map(shell).map(mass).sum::<f64>()
}

#[track_caller]
fn assert_within(found: f32, expected: f64, share: f64) {
    assert!((f64::from(found) / expected - 1.0).abs() < share, "{found} is not {expected}");
}

#[test]
fn nfw_halos_have_their_concentration_spin_offset_and_virial_ratio() {
    let v200 = (GRAVITY * CRIT200 * 4.0 / 3.0 * PI).sqrt();
    for c in [5.0, 14.0] {
        // One speed for all, and a turn about z as a solid body.
        let (speed, turn) = (0.8 * v200, 0.4 * v200);
        let halo = nfw(c, |at, direction| [at, direction * speed + turn * Vector::z().cross(&at)]);
        let spin = 2.0 / 3.0 * turn * nfw_mean(c, 2);
        let binding =
            v200 * v200 * c / 2.0 * (1.0 - (1.0 + c).powi(-2) - 2.0 * c.ln_1p() / (1.0 + c)) / nfw_mass(c).powi(2);
        assert_within(halo.concentration, c, 0.05);
        assert_within(halo.spin_parameter, spin / (2f64.sqrt() * v200), 0.1);
        assert_within(halo.virial_ratio, (speed * speed + turn * spin) / binding, 0.03);
        assert_within(halo.vmax, v200 * (0.2162 * c / nfw_mass(c)).sqrt(), 0.01);
        assert!(halo.centre_offset < 0.02);
    }
    // Half the size, so that all is well within R200, and each shell pushed aside by a share of its radius.
    let lopsided = nfw(14.0, |at, direction| [0.5 * (at + 0.4 * at.norm() * Vector::x()), direction * v200]);
    assert_within(lopsided.centre_offset, 0.5 * 0.4 * nfw_mean(14.0, 1), 0.1);
}
