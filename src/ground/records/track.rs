//! A subhalo that is followed through time. `docs/history.md` has the definitions.

use bytemuck::{Pod, Zeroable};

use super::subhalo::Subhalo;

/// Stands in for a track or a group where there is none.
pub const NO_ROW: i64 = -1;
/// The output of something that has not happened.
pub const NEVER: i32 = -1;

/// One track at one output. Units are those of a [`Subhalo`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct Track {
    pub id: i64,
    /// Its group's row.
    pub host: i64,
    pub parent: i64,
    pub sunk_into: i64,
    pub descendant: i64,
    /// Its source has this many bound particles, and then the spare ones. An orphan has neither.
    pub bound: i64,
    pub spare: i64,
    /// The most bound tracer when it was last resolved, which an orphan follows.
    pub leader_id: u64,
    pub leader_type: i32,
    /// Its place by mass among its group's tracks.
    pub rank: i32,
    pub depth: i32,
    /// Its place when its group's tracks are visited children first. With the parents, it gives the order of siblings.
    pub turn: i32,
    pub born_at: i32,
    pub died_at: i32,
    pub sunk_at: i32,
    pub isolated_at: i32,
    pub peak_mass_at: i32,
    pub peak_vmax_at: i32,
    pub peak_mass: f32,
    pub peak_vmax: f32,
    /// With radii of at least the softening. These three radii are comoving.
    pub vmax: f32,
    pub vmax_radius: f32,
    pub median_radius: f32,
    pub outer_radius: f32,
    /// That of the particle at `measures.position`.
    pub centre_velocity: [f32; 3],
    pub padding: u32,
    /// About the most bound particle. An orphan has only the places and the velocity, which are its particle's.
    pub measures: Subhalo,
}

impl Track {
    /// It has no ID until it is known to be bound.
    pub fn born(output: i32) -> Self {
        let [id, host, parent, sunk_into, descendant] = [NO_ROW; 5];
        let [died_at, sunk_at, isolated_at, peak_mass_at, peak_vmax_at] = [NEVER; 5];
        let links = Self { id, host, parent, sunk_into, descendant, ..Self::default() };
        Self { born_at: output, died_at, sunk_at, isolated_at, peak_mass_at, peak_vmax_at, ..links }
    }

    pub fn source_len(&self) -> usize {
        (self.bound + self.spare) as usize
    }
}

/// Tracks with their sources, which is all that the next output needs of this one.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct TrackRows {
    pub tracks: Vec<Track>,
    /// Track by track: the bound particles by rising energy, and then the spare ones.
    pub ids: Vec<u64>,
    /// The type of each.
    pub types: Vec<u8>,
}
