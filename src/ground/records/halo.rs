//! What the catalogue holds about each halo.

use bytemuck::{Pod, Zeroable};

use crate::ground::records::particles::{GAS, TYPE_COUNT};

/// One row of the 29-column catalogue. Its `ID` is its place in the catalogue.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct Halo {
    /// `NP`: the number of members.
    pub members: u64,
    /// `MASS` in Msun/h.
    pub mass: f32,
    /// `PX_CM` to `PZ_CM`: the centre of mass in comoving Mpc/h, inside the box.
    pub position: [f32; 3],
    /// `PX_RMS` to `PZ_RMS` in comoving Mpc/h.
    pub position_rms: [f32; 3],
    /// `VX_CM` to `VZ_CM`: the peculiar velocity in km/s.
    pub velocity: [f32; 3],
    /// `VX_RMS` to `VZ_RMS` in km/s.
    pub velocity_rms: [f32; 3],
    /// `LX` to `LZ`: Σ dx × dv in Mpc/h km/s.
    pub angular_momentum: [f32; 3],
    /// `B` and `C`: the second and third eigenvalues of Σ dx dxᵀ over the first.
    pub eigenvalue_ratios: [f32; 2],
    /// `EAX` to `ECZ`: the unit eigenvectors, that of the largest eigenvalue first.
    pub axes: [[f32; 3]; 3],
    pub(crate) padding: u32,
}

/// What the HDF5 catalogue adds to a [`Halo`]. Masses are in 10¹⁰ Msun/h and lengths in comoving Mpc/h.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct Structure {
    pub members_by_type: [u64; TYPE_COUNT],
    pub subhalos: u64,
    pub mass_by_type: [f32; TYPE_COUNT],
    /// The position of the member at the minimum of the potential.
    pub centre: [f32; 3],
    /// For Crit200, Crit500, Mean200 and TopHat200, in that order.
    pub overdensity_masses: [f32; 4],
    pub overdensity_radii: [f32; 4],
    /// The largest circular velocity, in physical km/s.
    pub vmax: f32,
    pub vmax_radius: f32,
    /// In Msun a year.
    pub star_formation_rate: f32,
    pub padding: u32,
}

/// An entry of a halo's member list.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub struct Member {
    pub id: u64,
    pub source: Source,
}

/// Where a particle is in the snapshot: its type, and its row among that type over all the files.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(transparent)]
pub struct Source(u64);

impl Source {
    const ROW_BITS: u32 = 56;
    /// No row comes near this bit.
    const WIND: u64 = 1 << (Self::ROW_BITS - 1);

    pub fn new(particle_type: usize, row: u64) -> Self {
        Self((particle_type as u64) << Self::ROW_BITS | row)
    }

    pub fn particle_type(self) -> usize {
        (self.0 >> Self::ROW_BITS) as usize
    }

    pub fn row(self) -> u64 {
        self.0 & (Self::WIND - 1)
    }

    /// Marks gas that the snapshot stores among the stars, as AREPO does its wind cells.
    pub fn as_wind(self) -> Self {
        Self(self.0 | Self::WIND)
    }

    /// The type that the particle's mass counts towards.
    pub fn mass_type(self) -> usize {
        if self.0 & Self::WIND == 0 { self.particle_type() } else { GAS }
    }
}
