//! The datasets in which a layout keeps what is known of each halo.

use super::catalogue::Level;
use crate::ground::records::unit::{self, Unit};

/// A real number or vector that a catalogue may have for each halo.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quantity {
    Mass,
    Position,
    Velocity,
    Spin,
    Dispersion,
    Vmax,
    VmaxRadius,
    HalfMassRadius,
    /// That of the FoF group, which only its first subhalo carries.
    Critical200,
}

impl Quantity {
    pub fn width(self) -> usize {
        if matches!(self, Self::Position | Self::Velocity | Self::Spin) { 3 } else { 1 }
    }

    /// As GADGET-4 has it for subhalos.
    pub fn unit(self) -> Unit {
        match self {
            Self::Mass | Self::Critical200 => unit::MASS,
            Self::Position => unit::LENGTH,
            Self::Velocity | Self::Dispersion | Self::Vmax => unit::VELOCITY,
            Self::Spin => unit::PHYSICAL_LENGTH_TIMES_VELOCITY,
            Self::VmaxRadius | Self::HalfMassRadius => unit::PHYSICAL_LENGTH,
        }
    }
}

pub struct Schema {
    /// One that has a row for each group in every catalogue.
    pub each_group: &'static str,
    /// The number of subhalos in each group.
    pub subhalo_counts: &'static str,
    pub groups: Datasets,
    pub subhalos: Datasets,
}

/// Those of groups, or those of subhalos. A catalogue may lack any.
pub struct Datasets {
    /// Members of all types.
    pub lengths: &'static str,
    pub masses: &'static str,
    pub most_bound_ids: Option<&'static str>,
    pub others: &'static [(Quantity, &'static str)],
}

impl Schema {
    pub fn at(&self, level: Level) -> &Datasets {
        if level == Level::Groups { &self.groups } else { &self.subhalos }
    }
}

pub const GROUP_VELOCITY: &str = "Group/GroupVel";

/// That of GADGET-4, AREPO and our own catalogues.
pub const USUAL: Schema = Schema {
    each_group: "Group/GroupLenType",
    subhalo_counts: "Group/GroupNsubs",
    groups: Datasets {
        lengths: "Group/GroupLen",
        masses: "Group/GroupMass",
        most_bound_ids: None,
        others: &[
            (Quantity::Position, "Group/GroupPos"),
            (Quantity::Velocity, GROUP_VELOCITY),
            (Quantity::Vmax, "Group/GroupVmax"),
            (Quantity::VmaxRadius, "Group/GroupVmaxRad"),
            (Quantity::Critical200, "Group/Group_M_Crit200"),
        ],
    },
    subhalos: Datasets {
        lengths: "Subhalo/SubhaloLen",
        masses: "Subhalo/SubhaloMass",
        most_bound_ids: Some("Subhalo/SubhaloIDMostbound"),
        others: &[
            (Quantity::Position, "Subhalo/SubhaloPos"),
            (Quantity::Velocity, "Subhalo/SubhaloVel"),
            (Quantity::Spin, "Subhalo/SubhaloSpin"),
            (Quantity::Dispersion, "Subhalo/SubhaloVelDisp"),
            (Quantity::Vmax, "Subhalo/SubhaloVmax"),
            (Quantity::VmaxRadius, "Subhalo/SubhaloVmaxRad"),
            (Quantity::HalfMassRadius, "Subhalo/SubhaloHalfmassRad"),
            (Quantity::Critical200, "Group/Group_M_Crit200"),
        ],
    },
};
