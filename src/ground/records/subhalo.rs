//! What the catalogue holds about each subhalo. `docs/subhalos.md` has the definitions.

use bytemuck::{Pod, Zeroable};

use super::particles::TYPE_COUNT;

/// A self-bound part of a halo. Masses are in 10¹⁰ Msun/h, lengths in Mpc/h and velocities in peculiar km/s.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct Subhalo {
    pub members_by_type: [u64; TYPE_COUNT],
    pub most_bound_id: u64,
    /// Its place among its halo's subhalos, from 0 for the largest.
    pub rank: u32,
    /// The rank of the innermost subhalo that it lies in, or 0.
    pub parent_rank: u32,
    pub mass: f32,
    pub mass_by_type: [f32; TYPE_COUNT],
    /// The member at the minimum of the potential. Comoving.
    pub position: [f32; 3],
    /// Comoving.
    pub centre_of_mass: [f32; 3],
    pub velocity: [f32; 3],
    /// The specific angular momentum, with physical lengths.
    pub spin: [f32; 3],
    pub velocity_dispersion: f32,
    pub vmax: f32,
    /// Physical.
    pub vmax_radius: f32,
    /// Physical.
    pub half_mass_radius: f32,
    /// Physical.
    pub half_mass_radius_by_type: [f32; TYPE_COUNT],
    /// Of the NFW profile, or 0 where none fits.
    pub concentration: f32,
    /// Bullock's λ′.
    pub spin_parameter: f32,
    /// From `position` to the centre of mass, over the virial radius.
    pub centre_offset: f32,
    /// 2T / |W|.
    pub virial_ratio: f32,
    /// In Msun a year.
    pub star_formation_rate: f32,
}

impl Subhalo {
    pub fn members(&self) -> u64 {
        self.members_by_type.iter().sum()
    }
}
