//! Subhalos' rows, from their bound members.

use std::f64::consts::PI;

use nalgebra::Vector3;
use rayon::prelude::*;

use super::concentration::concentration;
use super::rules::{GRAVITY, Rules};
use crate::Result;
use crate::backend::{Backend, Frame, MassSums, Profile, Sets, Yardstick};
use crate::ground::records::subhalo::Subhalo;
use crate::ground::space::lattice::Position;

/// What unbinding has found of a subhalo.
#[derive(Clone, Copy)]
pub struct Bound {
    pub most_bound: u32,
    pub centre: Position,
    /// ½ Σ m φ
    pub potential_energy: f64,
}

/// Each set has a subhalo's members, by rising distance from its centre. The ranks are left at 0.
pub fn measure(backend: &mut dyn Backend, sets: Sets<'_>, bound: &[Bound], rules: &Rules) -> Result<Vec<Subhalo>> {
    let (bodies, step) = (sets.bodies, rules.physics.physical_step());
    let density = rules.virial_density.map_or(0.0, |density| density / rules.physics.scale_factor.powi(3));
    let virial_mass = density * 4.0 / 3.0 * PI * step.powi(3);
    // A frame inside the subhalo, so that little cancels in the means.
    let frame = |own: &Bound| Frame { anchor: own.centre, velocity: bodies.velocities[own.most_bound as usize] };
    let frames: Vec<Frame> = bound.iter().map(frame).collect();
    let yardstick = Yardstick { step, hubble_rate: rules.hubble_rate, virial_mass };
    let profiles = backend.profiles(sets, &frames, yardstick)?;

    let row = |(profile, frame, own): (&Profile, &Frame, &Bound)| {
        let MassSums { mass, heat, .. } = profile.totals.sums;
        let twice_kinetic = mass * Means::of(&profile.totals.sums).speed_squared + 2.0 * heat;
        let mut subhalo = Subhalo {
            most_bound_id: bodies.ids[own.most_bound as usize],
            virial_ratio: (twice_kinetic / -own.potential_energy) as f32,
            ..of_profile(profile, frame, rules)
        };
        if rules.virial_density.is_some() {
            add_sphere(&mut subhalo, &profile.sphere, yardstick);
        }
        subhalo
    };
    Ok((&profiles, &frames, bound).into_par_iter().with_min_len(64).map(row).collect())
}

fn of_profile(profile: &Profile, frame: &Frame, rules: &Rules) -> Subhalo {
    let (totals, cube, step) = (&profile.totals, rules.physics.cube, rules.physics.physical_step());
    let (means, centre) = (Means::of(&totals.sums), frame.anchor.map(f64::from));
    let single = |vector: Vector3<f64>| <[f64; 3]>::from(vector).map(|value| value as f32);
    let half_mass_radius = |kind: usize| (profile.half_mass_radius(kind) * step) as f32;
    let has_peak = profile.peak != Default::default();
    Subhalo {
        members_by_type: totals.members_by_type.map(|count| count as u64),
        mass: totals.sums.mass as f32,
        mass_by_type: totals.mass_by_type.map(|mass| mass as f32),
        position: cube.coordinates(centre),
        centre_of_mass: cube.coordinates(std::array::from_fn(|axis| centre[axis] + means.position[axis] / step)),
        velocity: single(Vector3::from(frame.velocity).cast() + means.motion - rules.hubble_rate * means.position),
        spin: single(means.spin),
        velocity_dispersion: (means.speed_squared / 3.0).sqrt() as f32,
        vmax: (GRAVITY * f64::from(profile.peak.height()) / step).sqrt() as f32,
        vmax_radius: if has_peak { (f64::from(profile.peak.radius(0.0)) * step) as f32 } else { 0.0 },
        half_mass_radius: half_mass_radius(Profile::ALL),
        half_mass_radius_by_type: std::array::from_fn(half_mass_radius),
        ..Subhalo::default()
    }
}

/// The outermost virial sphere counts, since bound members have no neighbour to mislead.
fn add_sphere(subhalo: &mut Subhalo, sphere: &MassSums, yardstick: Yardstick) {
    let (means, steps) = (Means::of(sphere), (sphere.mass / yardstick.virial_mass).cbrt());
    let radius = steps * yardstick.step;
    subhalo.concentration = concentration(sphere.radius / sphere.mass / steps) as f32;
    subhalo.spin_parameter = (means.spin.norm() / (2.0 * GRAVITY * sphere.mass * radius).sqrt()) as f32;
    subhalo.centre_offset = (means.position.norm() / radius) as f32;
}

/// The first two are of the centre of mass, and the others about it.
struct Means {
    position: Vector3<f64>,
    motion: Vector3<f64>,
    spin: Vector3<f64>,
    speed_squared: f64,
}

impl Means {
    fn of(sums: &MassSums) -> Self {
        let [position, motion, spin] = [sums.x, sums.u, sums.x_cross_u].map(|sum| Vector3::from(sum) / sums.mass);
        let speed_squared = (sums.u_squared / sums.mass - motion.norm_squared()).max(0.0);
        Self { position, motion, spin: spin - position.cross(&motion), speed_squared }
    }
}
