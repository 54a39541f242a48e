//! What a batch of potentials is asked with, and the arithmetic that `kernels/gravity.cuh` repeats bit for bit.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};

use super::cloud::Bodies;
use crate::ground::algorithms::buckets;
use crate::ground::algorithms::sorting::ordered_bits;
use crate::ground::records::halo::Source;
use crate::ground::records::particles::TYPE_COUNT;
use crate::ground::space::lattice::{Position, offset};

/// Sets of bodies, each of which feels only itself.
#[derive(Clone, Copy)]
pub struct Sets<'a> {
    pub bodies: &'a Bodies,
    /// Set `s` has the bodies `members[starts[s]..starts[s + 1]]`, at least one, in any order.
    pub starts: &'a [usize],
    pub members: &'a [u32],
}

impl<'a> Sets<'a> {
    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn members_in_all(&self) -> usize {
        self.starts[self.len()] - self.starts[0]
    }

    pub fn all_members(&self) -> &'a [u32] {
        &self.members[self.starts[0]..self.starts[self.len()]]
    }

    pub fn only(self, sets: Range<usize>) -> Self {
        Self { starts: &self.starts[sets.start..=sets.end], ..self }
    }

    /// Where some of the sets lie in a result that has a value for each member.
    pub fn places(&self, sets: Range<usize>) -> Range<usize> {
        self.starts[sets.start] - self.starts[0]..self.starts[sets.end] - self.starts[0]
    }

    /// Runs of whole sets with about `members` members, or one set with more.
    pub fn batches(self, members: usize) -> impl Iterator<Item = Range<usize>> {
        buckets::batches(self.starts, members)
    }

    pub fn sizes(self) -> impl ExactSizeIterator<Item = usize> {
        self.starts.windows(2).map(|set| set[1] - set[0])
    }

    pub fn get(&self, set: usize) -> &'a [u32] {
        &self.members[self.starts[set]..self.starts[set + 1]]
    }
}

/// Where a set is, and what its kinetic energies are measured against.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Frame {
    /// Every member is less than half the box from it.
    pub anchor: Position,
    /// With the Hubble flow about the anchor.
    pub velocity: [f32; 3],
}

/// The force law, with lengths in units of one softening length. A depth is Σ m g(r), with g = 1 / r far away.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Gravity {
    /// 0 for Plummer's g = 1 / √(r² + 1), and 1 for GADGET's spline.
    pub is_spline: u32,
    /// Softening lengths in a step.
    pub scale: f32,
    /// From a depth to a binding energy in (km/s)².
    pub strength: f32,
    /// The Hubble flow in km/s at one softening length.
    pub flow: f32,
    /// A bit for each type that is ranked by energy. The others follow those, by type and ID.
    pub ranked_types: u32,
    /// For the spline, each type's reciprocal of the radius from which its law is Newton's.
    pub sharpness: [f32; 8],
}

impl Gravity {
    /// A position in softening lengths from the frame's anchor.
    #[inline(always)]
    pub fn point(&self, frame: &Frame, position: Position) -> [f32; 3] {
        let [x, y, z] = offset(frame.anchor, position);
        [x as f32 * self.scale, y as f32 * self.scale, z as f32 * self.scale]
    }

    /// For the spline. Where all types have the same, the body's own need not be fetched.
    #[inline(always)]
    pub fn sharpness_of(&self, bodies: &Bodies) -> impl Fn(usize) -> f32 + Sync {
        let is_common = self.sharpness[..TYPE_COUNT].iter().all(|&sharpness| sharpness == self.sharpness[0]);
        move |body| self.sharpness[if is_common { 0 } else { bodies.sources[body].particle_type() }]
    }

    /// A body's velocity with the Hubble flow about the frame's anchor.
    #[inline(always)]
    pub fn motion(&self, frame: &Frame, bodies: &Bodies, body: usize) -> [f32; 3] {
        let ([x, y, z], velocity) = (self.point(frame, bodies.cloud.positions()[body]), bodies.velocities[body]);
        [self.flow * x + velocity[0], self.flow * y + velocity[1], self.flow * z + velocity[2]]
    }

    /// A body's energy per unit mass.
    #[inline(always)]
    pub fn energy(&self, frame: &Frame, bodies: &Bodies, body: usize, depth: f32) -> f32 {
        let ([x, y, z], mean) = (self.motion(frame, bodies, body), frame.velocity);
        let (x, y, z) = (x - mean[0], y - mean[1], z - mean[2]);
        0.5 * (x * x + y * y + z * z) + bodies.heat(body) - self.strength * depth
    }

    /// ½ Σ m φ, from the sum of the members' masses times their depths.
    pub fn potential_energy(&self, weighted_depth: f64) -> f64 {
        -0.5 * f64::from(self.strength) * weighted_depth
    }

    /// What members are listed by. No finite energy has a key as large as an unranked type's.
    #[inline(always)]
    pub fn rank_key(&self, source: Source, energy: f32) -> u32 {
        let kind = source.particle_type() as u32;
        if self.ranked_types >> kind & 1 == 1 { ordered_bits(energy) } else { !7 | kind }
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Ranks {
    /// The members, with each set's most bound first.
    pub members: Vec<u32>,
    /// Each set's body at the minimum of the potential.
    pub deepest: Vec<u32>,
}

/// Where the circular velocity peaks. As one number it is the larger for the higher peak, and then for the inner one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(transparent)]
pub struct Orbit(u64);

impl Orbit {
    /// Radii below `softening` count as that, since a close pair would otherwise win. Lengths are in steps.
    #[inline(always)]
    pub fn new(weight: u64, radius_squared: f32, softening: f32) -> Self {
        Self::of_height(weight as i64 as f32 / radius_squared.sqrt().max(softening), radius_squared)
    }

    #[inline(always)]
    pub fn of_height(height: f32, radius_squared: f32) -> Self {
        Self(u64::from(height.to_bits()) << 32 | u64::from(!radius_squared.to_bits()))
    }

    /// The enclosed weight over the radius.
    pub fn height(self) -> f32 {
        f32::from_bits((self.0 >> 32) as u32)
    }

    pub fn radius(self, softening: f32) -> f32 {
        f32::from_bits(!(self.0 as u32)).sqrt().max(softening)
    }
}
