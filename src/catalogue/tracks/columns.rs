//! Every dataset with a row for each track, once: its name, type and unit, and where its values are in a [`Track`].

use std::mem::offset_of;

use hdf5::H5Type;
use hdf5::types::TypeDescriptor;

use crate::catalogue::Header;
use crate::ground::records::particles::TYPE_COUNT;
use crate::ground::records::track::Track;
use crate::ground::records::unit::{
    LENGTH, MASS, NUMBER, PHYSICAL_LENGTH, PHYSICAL_LENGTH_TIMES_VELOCITY, STAR_FORMATION_RATE, Unit, VELOCITY,
};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Element {
    F32,
    I32,
    I64,
    U64,
    U8,
}

impl Element {
    pub fn descriptor(self) -> TypeDescriptor {
        match self {
            Self::F32 => f32::type_descriptor(),
            Self::I32 => i32::type_descriptor(),
            Self::I64 => i64::type_descriptor(),
            Self::U64 => u64::type_descriptor(),
            Self::U8 => u8::type_descriptor(),
        }
    }

    pub fn bytes(self) -> usize {
        self.descriptor().size()
    }
}

#[derive(Clone)]
pub struct Shape {
    /// With its group.
    pub name: String,
    pub element: Element,
    /// Values in a row.
    pub width: usize,
    pub unit: Unit,
}

impl Shape {
    pub fn row_bytes(&self) -> usize {
        self.width * self.element.bytes()
    }
}

pub struct TrackColumn {
    pub shape: Shape,
    /// Among the bytes of a track.
    pub place: std::ops::Range<usize>,
}

pub const BOUND_COUNTS: &str = "Subhalos/Nbound";
pub const SPARE_COUNTS: &str = "History/Nspare";

/// The names that `find --subhalos` has for some columns, which are links to them.
pub const ALIASES: [(&str, &str); 7] = [
    ("SubhaloLen", "Nbound"),
    ("SubhaloLenType", "NboundType"),
    ("SubhaloMass", "Mbound"),
    ("SubhaloMassType", "MboundType"),
    ("SubhaloPos", "ComovingMostBoundPosition"),
    ("SubhaloCM", "ComovingAveragePosition"),
    ("SubhaloVel", "PhysicalAverageVelocity"),
];

/// In the order of the file.
pub fn all(header: &Header) -> Vec<TrackColumn> {
    use Element::{F32, I32, I64, U64};
    let settings = &header.settings;
    let uses_last_type =
        settings.linked_types.iter().chain(&settings.attached_types).any(|&kind| kind == TYPE_COUNT - 1);
    let types = TYPE_COUNT - usize::from(!uses_last_type);
    macro_rules! columns {
        ($group:literal; $($name:literal, $element:expr, $width:expr, $unit:expr, $($field:ident).+;)*) => {
            [$((concat!($group, "/", $name), $element, $width, $unit, offset_of!(Track, $($field).+))),*]
        };
    }
    let public = columns! { "Subhalos";
        "TrackId", I64, 1, NUMBER, id;
        "Nbound", I64, 1, NUMBER, bound;
        "NboundType", I64, types, NUMBER, measures.members_by_type;
        "Mbound", F32, 1, MASS, measures.mass;
        "MboundType", F32, types, MASS, measures.mass_by_type;
        "HostHaloId", I64, 1, NUMBER, host;
        "Rank", I32, 1, NUMBER, rank;
        "Depth", I32, 1, NUMBER, depth;
        "NestedParentTrackId", I64, 1, NUMBER, parent;
        "MostBoundParticleId", U64, 1, NUMBER, leader_id;
        "SnapshotOfBirth", I32, 1, NUMBER, born_at;
        "SnapshotOfDeath", I32, 1, NUMBER, died_at;
        "SnapshotOfSink", I32, 1, NUMBER, sunk_at;
        "SinkTrackId", I64, 1, NUMBER, sunk_into;
        "DescendantTrackId", I64, 1, NUMBER, descendant;
        "ComovingMostBoundPosition", F32, 3, LENGTH, measures.position;
        "PhysicalMostBoundVelocity", F32, 3, VELOCITY, centre_velocity;
        "ComovingAveragePosition", F32, 3, LENGTH, measures.centre_of_mass;
        "PhysicalAverageVelocity", F32, 3, VELOCITY, measures.velocity;
        "VmaxPhysical", F32, 1, VELOCITY, vmax;
        "RmaxComoving", F32, 1, LENGTH, vmax_radius;
        "RHalfComoving", F32, 1, LENGTH, median_radius;
        "REncloseComoving", F32, 1, LENGTH, outer_radius;
        "LastMaxMass", F32, 1, MASS, peak_mass;
        "LastMaxVmaxPhysical", F32, 1, VELOCITY, peak_vmax;
        "SnapshotOfLastMaxMass", I32, 1, NUMBER, peak_mass_at;
        "SnapshotOfLastMaxVmax", I32, 1, NUMBER, peak_vmax_at;
        "SnapshotOfLastIsolation", I32, 1, NUMBER, isolated_at;
        "SubhaloIDMostbound", U64, 1, NUMBER, measures.most_bound_id;
        "SubhaloSpin", F32, 3, PHYSICAL_LENGTH_TIMES_VELOCITY, measures.spin;
        "SubhaloVelDisp", F32, 1, VELOCITY, measures.velocity_dispersion;
        "SubhaloVmax", F32, 1, VELOCITY, measures.vmax;
        "SubhaloVmaxRad", F32, 1, PHYSICAL_LENGTH, measures.vmax_radius;
        "SubhaloHalfmassRad", F32, 1, PHYSICAL_LENGTH, measures.half_mass_radius;
        "SubhaloHalfmassRadType", F32, types, PHYSICAL_LENGTH, measures.half_mass_radius_by_type;
        "SubhaloConcentration", F32, 1, NUMBER, measures.concentration;
        "SubhaloSpinParameter", F32, 1, NUMBER, measures.spin_parameter;
        "SubhaloCentreOffset", F32, 1, NUMBER, measures.centre_offset;
        "SubhaloVirialRatio", F32, 1, NUMBER, measures.virial_ratio;
    };
    let of_gas = columns! { "Subhalos"; "SubhaloSFR", F32, 1, STAR_FORMATION_RATE, measures.star_formation_rate; };
    let state = columns! { "History";
        "Nspare", I64, 1, NUMBER, spare;
        "Turn", I32, 1, NUMBER, turn;
        "MostBoundParticleType", I32, 1, NUMBER, leader_type;
    };
    let column = |(name, element, width, unit, start): (&str, Element, usize, Unit, usize)| {
        let shape = Shape { name: name.to_owned(), element, width, unit };
        TrackColumn { place: start..start + shape.row_bytes(), shape }
    };
    public.into_iter().chain(of_gas.into_iter().filter(|_| settings.star_formation)).chain(state).map(column).collect()
}
