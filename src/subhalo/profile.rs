//! A subhalo's members by distance from its centre, and what is read off that order.

use bytemuck::Zeroable;

use super::rules::GRAVITY;
use crate::backend::Bodies;
use crate::ground::algorithms::parts::{SHARE, in_parts};
use crate::ground::records::particles::TYPE_COUNT;
use crate::ground::space::lattice::{Position, rounded_distance_squared};
use crate::ground::system::instructions::{InstructionSet, vectorised};
use crate::ground::system::memory;

/// The centre is the first, and the rotation curve starts after this many.
const TOO_FEW_FOR_AN_ORBIT: usize = 6;

/// One member.
#[derive(Clone, Copy, Zeroable)]
struct Ring {
    /// In steps.
    radius: f32,
    mass: f32,
    /// The type that its mass counts towards, and the one that it is counted as. They differ for wind.
    kind: u16,
    stored_kind: u16,
}

pub struct Profile {
    rings: Vec<Ring>,
    /// The physical length of a step.
    step: f64,
    pub members_by_type: [u64; TYPE_COUNT],
    pub mass_by_type: [f64; TYPE_COUNT],
}

/// The members inside the radius at which they have the virial density.
#[derive(Clone, Copy)]
pub struct VirialSphere {
    pub members: usize,
    pub mass: f64,
    pub radius: f64,
    /// By mass.
    pub mean_radius: f64,
}

impl Profile {
    pub fn new(bodies: &Bodies, by_distance: &[u32], centre: Position, step: f64) -> Self {
        let (mut rings, positions) = (memory::zeroed::<Ring>(by_distance.len()), bodies.cloud.positions());
        in_parts(&mut rings, SHARE, |first, rings| {
            vectorised!(InstructionSet::best(), |_| for (ring, &body) in rings.iter_mut().zip(&by_distance[first..]) {
                let body = body as usize;
                *ring = Ring {
                    radius: rounded_distance_squared(centre, positions[body]).sqrt(),
                    mass: bodies.cloud.mass(body),
                    kind: bodies.sources[body].mass_type() as u16,
                    stored_kind: bodies.sources[body].particle_type() as u16,
                };
            });
        });
        let (mut members_by_type, mut mass_by_type) = ([0; TYPE_COUNT], [0.0; TYPE_COUNT]);
        for run in rings.chunk_by(|a, b| a.kind == b.kind && a.stored_kind == b.stored_kind) {
            members_by_type[run[0].stored_kind as usize] += run.len() as u64;
            mass_by_type[run[0].kind as usize] += run.iter().map(|ring| f64::from(ring.mass)).sum::<f64>();
        }
        Self { rings, step, members_by_type, mass_by_type }
    }

    /// The largest circular velocity, and its radius.
    pub fn peak(&self) -> (f64, f64) {
        let (mut enclosed, mut peak_mass, mut peak_radius) = (0.0, 0.0, 0.0);
        for (place, ring) in self.rings.iter().enumerate() {
            enclosed += f64::from(ring.mass);
            let radius = f64::from(ring.radius);
            let is_higher = peak_mass == 0.0 || enclosed * peak_radius > peak_mass * radius;
            if is_higher && place >= TOO_FEW_FOR_AN_ORBIT && radius > 0.0 {
                (peak_mass, peak_radius) = (enclosed, radius);
            }
        }
        let radius = peak_radius * self.step;
        (if radius > 0.0 { (GRAVITY * peak_mass / radius).sqrt() } else { 0.0 }, radius)
    }

    /// Of one type or of all: midway between the last member with less than half of the mass at or within it, and the
    /// next. It is 0 if there is no such pair.
    pub fn half_mass_radius(&self, kind: Option<usize>) -> f64 {
        let total = kind.map_or_else(|| self.mass_by_type.iter().sum(), |kind| self.mass_by_type[kind]);
        let (mut enclosed, mut last) = (0.0, None);
        for ring in self.rings.iter().filter(|ring| kind.is_none_or(|kind| ring.kind as usize == kind)) {
            enclosed += f64::from(ring.mass);
            if enclosed >= 0.5 * total {
                return last.map_or(0.0, |last| 0.5 * (f64::from(last) + f64::from(ring.radius)) * self.step);
            }
            last = Some(ring.radius);
        }
        0.0
    }

    /// `density` is physical. The outermost sphere counts, since bound members have no neighbour to mislead.
    pub fn virial_sphere(&self, density: f64) -> VirialSphere {
        let limit = density * 4.0 / 3.0 * std::f64::consts::PI;
        let limit_in_steps = limit * self.step.powi(3);
        let (mut enclosed, mut moment) = (0.0, 0.0);
        let mut sphere = VirialSphere { members: 0, mass: 0.0, radius: 0.0, mean_radius: 0.0 };
        for (place, ring) in self.rings.iter().enumerate() {
            let (mass, radius) = (f64::from(ring.mass), f64::from(ring.radius));
            (enclosed, moment) = (enclosed + mass, moment + mass * radius);
            if enclosed >= limit_in_steps * radius.powi(3) || place == 0 {
                (sphere.members, sphere.mass, sphere.mean_radius) = (place + 1, enclosed, moment);
            }
        }
        let mean_radius = sphere.mean_radius / sphere.mass * self.step;
        VirialSphere { radius: (sphere.mass / limit).cbrt(), mean_radius, ..sphere }
    }
}

/// The concentration of the NFW profile whose mass has this mean radius, in virial radii. It is 0 outside 1 to 1,000.
pub fn concentration(mean_radius: f64) -> f64 {
    let of_nfw = |c: f64| {
        let (logarithm, ratio) = ((1.0 + c).ln(), c / (1.0 + c));
        (c - 2.0 * logarithm + ratio) / (c * (logarithm - ratio))
    };
    let (mut low, mut high) = (1.0, 1000.0);
    if !(of_nfw(high)..=of_nfw(low)).contains(&mean_radius) {
        return 0.0;
    }
    for _ in 0..24 {
        let middle = f64::sqrt(low * high);
        (low, high) = if of_nfw(middle) > mean_radius { (middle, high) } else { (low, middle) };
    }
    low
}
