//! What is measured of a set whose members are in order of distance. `kernels/profiles.cuh` has the same layouts.

use bytemuck::{Pod, Zeroable};

use super::gravity::Orbit;
use crate::ground::records::particles::TYPE_COUNT;

/// What turns steps into the quantities of a profile.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Yardstick {
    /// The physical length of a step.
    pub step: f64,
    pub hubble_rate: f64,
    /// What a sphere of one step's radius holds at the virial density.
    pub virial_mass: f64,
}

/// Each weighted by mass, with x a member's physical position in the frame and u its velocity with the Hubble flow.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct MassSums {
    pub mass: f64,
    /// In steps.
    pub radius: f64,
    pub x: [f64; 3],
    pub u: [f64; 3],
    pub x_cross_u: [f64; 3],
    pub u_squared: f64,
    pub heat: f64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct Totals {
    pub sums: MassSums,
    /// Wind counts as gas here, and as what it is stored as in the next.
    pub mass_by_type: [f64; TYPE_COUNT],
    pub members_by_type: [f64; TYPE_COUNT],
}

impl Totals {
    /// [`Profile::ALL`] stands for all types.
    pub fn mass_of(&self, kind: usize) -> f64 {
        self.mass_by_type.get(kind).copied().unwrap_or(self.sums.mass)
    }
}

/// A device finds the last four as maxima, starting from 0. Distances are squared, and given by their bits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct Profile {
    pub totals: Totals,
    /// Of the members up to `last_in_sphere`.
    pub sphere: MassSums,
    /// Of the enclosed mass over the radius in steps.
    pub peak: Orbit,
    /// The place of the last member within which the mean density is at least the virial one.
    pub last_in_sphere: u64,
    /// For each type, 1 more than the distance of the last member with less than half its mass at or within it.
    pub below_half: [u32; TYPE_COUNT + 1],
    /// The complement of the next one's distance.
    pub from_half: [u32; TYPE_COUNT + 1],
}

impl Profile {
    /// In place of a type.
    pub const ALL: usize = TYPE_COUNT;

    /// In steps: midway between the two members at which half of a type's mass is passed, or 0 if there are not two.
    pub fn half_mass_radius(&self, kind: usize) -> f64 {
        let radius = |distance: u32| f64::from(f32::from_bits(distance).sqrt());
        let inner = self.below_half[kind].checked_sub(1);
        inner.map_or(0.0, |inner| 0.5 * (radius(inner) + radius(!self.from_half[kind])))
    }
}
