//! A subhalo's members by distance from its centre, and what is read off that order.

use bytemuck::Zeroable;

use super::block::{added, ahead};
use super::rules::GRAVITY;
use crate::backend::Bodies;
use crate::backend::cpu::vectors::LANES;
use crate::ground::algorithms::parts::{SHARE, fill_parts, map_parts};
use crate::ground::records::particles::TYPE_COUNT;
use crate::ground::space::lattice::{Position, offset, rounded_length_squared};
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

/// Totals of some members.
#[derive(Clone, Copy, Default)]
struct Tally {
    members_by_type: [u64; TYPE_COUNT],
    mass_by_type: [f64; TYPE_COUNT],
}

impl Tally {
    fn of(rings: &[Ring]) -> Self {
        let mut tally = Self::default();
        for run in rings.chunk_by(|a, b| a.kind == b.kind && a.stored_kind == b.stored_kind) {
            tally.members_by_type[run[0].stored_kind as usize] += run.len() as u64;
            tally.mass_by_type[run[0].kind as usize] += run.iter().map(|ring| f64::from(ring.mass)).sum::<f64>();
        }
        tally
    }

    fn joined(self, other: Self) -> Self {
        let members_by_type = std::array::from_fn(|kind| self.members_by_type[kind] + other.members_by_type[kind]);
        Self { members_by_type, mass_by_type: added(self.mass_by_type, other.mass_by_type) }
    }
}

pub struct Profile {
    rings: Vec<Ring>,
    /// The mass of each type in the parts before each [`SHARE`] of the rings but the first, so that threads can take
    /// a part each.
    before_parts: Vec<[f64; TYPE_COUNT]>,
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
        let fill = |first: usize, rings: &mut [Ring]| {
            let blocks = (first..by_distance.len())
                .step_by(LANES)
                .map(|start| &by_distance[start..])
                .zip(rings.chunks_mut(LANES));
            vectorised!(InstructionSet::best(), |_| for (members, rings) in blocks {
                for &body in ahead(members) {
                    memory::prefetch(positions, body as usize);
                    memory::prefetch(&bodies.sources, body as usize);
                    // For the sums that follow.
                    memory::prefetch(&bodies.velocities, body as usize);
                }
                let (mut steps, mut radii) = ([[0; LANES]; 3], [0.0; LANES]);
                for (lane, (ring, &body)) in rings.iter_mut().zip(members).enumerate() {
                    let (body, source) = (body as usize, bodies.sources[body as usize]);
                    [steps[0][lane], steps[1][lane], steps[2][lane]] = offset(centre, positions[body]);
                    (ring.kind, ring.stored_kind) = (source.mass_type() as u16, source.particle_type() as u16);
                    ring.mass = bodies.cloud.mass(body);
                }
                for (lane, radius) in radii.iter_mut().enumerate() {
                    *radius = rounded_length_squared([steps[0][lane], steps[1][lane], steps[2][lane]]).sqrt();
                }
                rings.iter_mut().zip(radii).for_each(|(ring, radius)| ring.radius = radius);
            });
            Tally::of(rings)
        };
        let mut before_parts = Vec::new();
        let Tally { members_by_type, mass_by_type } = fill_parts(&mut rings, SHARE, fill, |before, part| {
            before_parts.push(before.mass_by_type);
            before.joined(part)
        });
        Self { rings, before_parts, step, members_by_type, mass_by_type }
    }

    /// The mass before the part that starts at `first`.
    fn mass_before(&self, first: usize, kind: Option<usize>) -> f64 {
        (first / SHARE).checked_sub(1).map_or(0.0, |part| mass_of(&self.before_parts[part], kind))
    }

    /// The largest circular velocity, and its radius.
    pub fn peak(&self) -> (f64, f64) {
        // Each is a mass and a radius.
        let is_higher = |new: [f64; 2], old: [f64; 2]| old[0] == 0.0 || new[0] * old[1] > old[0] * new[1];
        let of_part = |first: usize, rings: &[Ring]| {
            let (mut enclosed, mut peak) = (self.mass_before(first, None), [0.0; 2]);
            for (place, ring) in (first..).zip(rings) {
                enclosed += f64::from(ring.mass);
                let orbit = [enclosed, f64::from(ring.radius)];
                if is_higher(orbit, peak) && place >= TOO_FEW_FOR_AN_ORBIT && ring.radius > 0.0 {
                    peak = orbit;
                }
            }
            peak
        };
        let [mass, steps] = map_parts(&self.rings, of_part, |old, new| if is_higher(new, old) { new } else { old });
        let radius = steps * self.step;
        (if radius > 0.0 { (GRAVITY * mass / radius).sqrt() } else { 0.0 }, radius)
    }

    /// Of one type or of all: midway between the last member with less than half of the mass at or within it, and the
    /// next. It is 0 if there is no such pair.
    pub fn half_mass_radius(&self, kind: Option<usize>) -> f64 {
        let half = 0.5 * mass_of(&self.mass_by_type, kind);
        let counts = |ring: &&Ring| kind.is_none_or(|kind| ring.kind as usize == kind);
        let first = SHARE * self.before_parts.partition_point(|before| mass_of(before, kind) < half);
        let (mut enclosed, mut last) = (self.mass_before(first, kind), self.rings[..first].iter().rfind(counts));
        for ring in self.rings[first..].iter().filter(counts) {
            enclosed += f64::from(ring.mass);
            if enclosed >= half {
                return last.map_or(0.0, |last| 0.5 * (f64::from(last.radius) + f64::from(ring.radius)) * self.step);
            }
            last = Some(ring);
        }
        0.0
    }

    /// `density` is physical. The outermost sphere counts, since bound members have no neighbour to mislead.
    pub fn virial_sphere(&self, density: f64) -> VirialSphere {
        let limit = density * 4.0 / 3.0 * std::f64::consts::PI;
        let limit_in_steps = limit * self.step.powi(3);
        let last_inside = |first: usize, rings: &[Ring]| {
            let (mut enclosed, mut members) = (self.mass_before(first, None), 1);
            for (place, ring) in (first..).zip(rings) {
                enclosed += f64::from(ring.mass);
                if enclosed >= limit_in_steps * f64::from(ring.radius).powi(3) {
                    members = place + 1;
                }
            }
            members
        };
        let members = map_parts(&self.rings, last_inside, usize::max);
        let terms = |ring: &Ring| [f64::from(ring.mass), f64::from(ring.mass) * f64::from(ring.radius)];
        let of_part = |_, rings: &[Ring]| rings.iter().map(terms).fold([0.0; 2], added);
        let [mass, moment] = map_parts(&self.rings[..members], of_part, added);
        VirialSphere { members, mass, radius: (mass / limit).cbrt(), mean_radius: moment / mass * self.step }
    }
}

fn mass_of(by_type: &[f64; TYPE_COUNT], kind: Option<usize>) -> f64 {
    kind.map_or_else(|| by_type.iter().sum(), |kind| by_type[kind])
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
