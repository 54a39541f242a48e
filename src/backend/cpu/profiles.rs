//! Each set's profile. `kernels/profiles.cuh` is the twin.
//!
//! The members are summed in rings of a fixed number, and then the rings in order, so threads change no bit.

use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;

use crate::backend::sizes::{RING, TOO_FEW_FOR_AN_ORBIT};
use crate::backend::{Bodies, Frame, MassSums, Orbit, Profile, Sets, Totals, Yardstick};
use crate::ground::algorithms::parts::{SHARE, fill_parts};
use crate::ground::space::lattice::{offset, rounded_length_squared};
use crate::ground::system::instructions::{InstructionSet, vectorised};
use crate::ground::system::memory;

pub fn profiles(instructions: InstructionSet, sets: Sets<'_>, frames: &[Frame], yardstick: Yardstick) -> Vec<Profile> {
    let of_set = |space: &mut Space, set: usize| {
        Job { instructions, bodies: sets.bodies, members: sets.get(set), frame: frames[set], yardstick }.profile(space)
    };
    (0..sets.len()).into_par_iter().with_max_len(32).map_init(Space::default, of_set).collect()
}

/// What is kept of a ring's members, so that they are fetched only once.
#[derive(Clone, Copy, Zeroable)]
struct Ring {
    squared_radii: [f32; RING],
    masses: [f32; RING],
    mass_types: [u8; RING],
}

#[derive(Default)]
struct Space {
    rings: Vec<Ring>,
    /// The totals of the rings before each.
    before: Vec<Totals>,
}

struct Job<'a> {
    instructions: InstructionSet,
    bodies: &'a Bodies,
    members: &'a [u32],
    frame: Frame,
    yardstick: Yardstick,
}

impl Job<'_> {
    fn profile(&self, Space { rings, before }: &mut Space) -> Profile {
        let mut profile = Profile::default();
        if self.members.is_empty() {
            return profile;
        }
        memory::reuse(rings, self.members.len().div_ceil(RING));
        memory::reuse(before, rings.len());
        let each_ring = (&mut *rings, &mut *before).into_par_iter().enumerate();
        let each_ring = each_ring.with_min_len(SHARE / RING).with_max_len(SHARE / RING);
        each_ring.for_each(|(number, (ring, totals))| *totals = self.gather(number * RING, self.len_of(number), ring));
        for totals in before.iter_mut() {
            let own = std::mem::replace(totals, profile.totals);
            add(&mut profile.totals, &own);
        }

        let of_part = |first: usize, rings: &mut [Ring]| self.follow_mass(first, rings, before);
        let (peak, last) = fill_parts(rings, SHARE / RING, of_part, |a, b| (a.0.max(b.0), a.1.max(b.1)));
        (profile.peak, profile.last_in_sphere, profile.sphere) = (peak, last as u64, before[last / RING].sums);
        add(&mut profile.sphere, &self.gather(last / RING * RING, last % RING + 1, &mut Ring::zeroed()).sums);
        for kind in (0..=Profile::ALL).filter(|&kind| profile.totals.mass_of(kind) > 0.0) {
            [profile.below_half[kind], profile.from_half[kind]] =
                self.around_half(kind, 0.5 * profile.totals.mass_of(kind), rings, before);
        }
        profile
    }

    fn len_of(&self, ring: usize) -> usize {
        (self.members.len() - ring * RING).min(RING)
    }

    /// Fills `ring` with `len` members from `first` on, and returns their totals.
    fn gather(&self, first: usize, len: usize, ring: &mut Ring) -> Totals {
        let (Self { bodies, frame, yardstick, .. }, positions) = (self, self.bodies.cloud.positions());
        vectorised!(self.instructions, |_| {
            let (mut totals, mut sums) = (Totals::default(), MassSums::default());
            for (lane, &body) in (0..RING).zip(&self.members[first..first + len]) {
                let ahead = self.members.get(first + lane + RING).map_or(0, |&ahead| ahead as usize);
                memory::prefetch(positions, ahead);
                memory::prefetch(&bodies.velocities, ahead);
                memory::prefetch(&bodies.sources, ahead);

                let (body, source) = (body as usize, bodies.sources[body as usize]);
                let (steps, velocity) = (offset(frame.anchor, positions[body]), bodies.velocities[body]);
                ring.squared_radii[lane] = rounded_length_squared(steps);
                (ring.masses[lane], ring.mass_types[lane]) = (bodies.cloud.mass(body), source.mass_type() as u8);
                let mass = f64::from(ring.masses[lane]);
                totals.mass_by_type[source.mass_type()] += mass;
                totals.members_by_type[source.particle_type()] += 1.0;
                sums.mass += mass;
                sums.radius += mass * f64::from(ring.squared_radii[lane].sqrt());
                sums.heat += mass * f64::from(bodies.heat(body));
                let (mut x, mut p) = ([0.0; 3], [0.0; 3]);
                for axis in 0..3 {
                    x[axis] = f64::from(steps[axis]) * yardstick.step;
                    let peculiar = f64::from(velocity[axis]) - f64::from(frame.velocity[axis]);
                    let u = peculiar + yardstick.hubble_rate * x[axis];
                    p[axis] = mass * u;
                    sums.x[axis] += mass * x[axis];
                    sums.u[axis] += p[axis];
                    sums.u_squared += p[axis] * u;
                }
                for (axis, next, last) in [(0, 1, 2), (1, 2, 0), (2, 0, 1)] {
                    sums.x_cross_u[axis] += x[next] * p[last] - x[last] * p[next];
                }
            }
            Totals { sums, ..totals }
        })
    }

    /// The highest orbit in the rings from `first` on, and the last place there that is in the virial sphere.
    fn follow_mass(&self, first: usize, rings: &[Ring], before: &[Totals]) -> (Orbit, usize) {
        let (mut peak, mut last_in_sphere) = (Orbit::default(), 0);
        for (number, ring) in (first..).zip(rings) {
            let mut within = 0.0;
            for lane in 0..self.len_of(number) {
                within += f64::from(ring.masses[lane]);
                let (enclosed, place) = (before[number].sums.mass + within, number * RING + lane);
                let (squared, radius) = (ring.squared_radii[lane], ring.squared_radii[lane].sqrt());
                let cubed = f64::from(radius) * f64::from(radius) * f64::from(radius);
                if enclosed >= self.yardstick.virial_mass * cubed {
                    last_in_sphere = place;
                }
                if place >= TOO_FEW_FOR_AN_ORBIT && squared > 0.0 {
                    peak = peak.max(Orbit::of_height(enclosed as f32 / radius, squared));
                }
            }
        }
        (peak, last_in_sphere)
    }

    /// One type's [`Profile::below_half`] and [`Profile::from_half`].
    fn around_half(&self, kind: usize, half: f64, rings: &[Ring], before: &[Totals]) -> [u32; 2] {
        let counts = |ring: &Ring, lane: usize| kind == Profile::ALL || usize::from(ring.mass_types[lane]) == kind;
        let number = before.partition_point(|totals| totals.mass_of(kind) < half) - 1;
        let (ring, mut within) = (&rings[number], 0.0);
        let reaches_half = |&lane: &usize| {
            within += f64::from(ring.masses[lane]);
            before[number].mass_of(kind) + within >= half
        };
        let Some(lane) = (0..self.len_of(number)).filter(|&lane| counts(ring, lane)).find(reaches_half) else {
            return [0; 2];
        };
        let distance = |place: usize| rings[place / RING].squared_radii[place % RING].to_bits();
        let previous = (0..number * RING + lane).rfind(|&place| counts(&rings[place / RING], place % RING));
        [previous.map_or(0, |place| distance(place) + 1), !distance(number * RING + lane)]
    }
}

/// Field by field, for structures of `f64` alone.
fn add<T: Pod>(sums: &mut T, terms: &T) {
    let terms: &[f64] = bytemuck::cast_slice(std::slice::from_ref(terms));
    let sums: &mut [f64] = bytemuck::cast_slice_mut(std::slice::from_mut(sums));
    sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
}
