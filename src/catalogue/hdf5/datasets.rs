//! The datasets of the HDF5 catalogue: names, shapes, units and where their values come from.

use std::ops::Range;

use crate::catalogue::{Header, columns};
use crate::ground::records::halo::{Halo, Member, Structure};
use crate::ground::records::particles::TYPE_COUNT;

/// Solar masses in the file's unit of mass.
const MASS_UNIT: f64 = 1e10;

/// The powers of a, h and the three base units that turn a stored value into a physical one.
#[derive(Clone, Copy)]
pub struct Unit {
    pub a: i32,
    pub h: i32,
    pub length: i32,
    pub mass: i32,
    pub velocity: i32,
}

const NUMBER: Unit = Unit { a: 0, h: 0, length: 0, mass: 0, velocity: 0 };
const LENGTH: Unit = Unit { a: 1, h: -1, length: 1, ..NUMBER };
const MASS: Unit = Unit { h: -1, mass: 1, ..NUMBER };
const VELOCITY: Unit = Unit { velocity: 1, ..NUMBER };
/// GADGET-4's `GroupVel` is a times the peculiar velocity.
const GROUP_VELOCITY: Unit = Unit { a: -1, ..VELOCITY };
const LENGTH_TIMES_VELOCITY: Unit = Unit { velocity: 1, ..LENGTH };

/// A dataset that holds some of the 27 float columns.
pub struct FloatColumns {
    pub name: &'static str,
    pub columns: Range<usize>,
    unit: Unit,
}

pub const FLOAT_COLUMNS: [FloatColumns; 10] = [
    FloatColumns { name: "Group/GroupMass", columns: 0..1, unit: MASS },
    FloatColumns { name: "Group/GroupCM", columns: 1..4, unit: LENGTH },
    FloatColumns { name: "Group/GroupPosRMS", columns: 4..7, unit: LENGTH },
    FloatColumns { name: "Group/GroupVel", columns: 7..10, unit: GROUP_VELOCITY },
    FloatColumns { name: "Group/GroupVelRMS", columns: 10..13, unit: VELOCITY },
    FloatColumns { name: "Group/GroupAngularMomentum", columns: 13..16, unit: LENGTH_TIMES_VELOCITY },
    FloatColumns { name: "Group/GroupEigenvalueRatios", columns: 16..18, unit: NUMBER },
    FloatColumns { name: "Group/GroupMajorAxis", columns: 18..21, unit: NUMBER },
    FloatColumns { name: "Group/GroupIntermediateAxis", columns: 21..24, unit: NUMBER },
    FloatColumns { name: "Group/GroupMinorAxis", columns: 24..27, unit: NUMBER },
];

pub const GROUP_LENGTH: &str = "Group/GroupLen";

impl FloatColumns {
    /// The stored value over that of the 29-column catalogue.
    pub fn factor(&self, scale_factor: f64) -> f64 {
        MASS_UNIT.powi(-self.unit.mass) * scale_factor.powi(self.unit.length - self.unit.a)
    }
}

/// All that is known of one halo.
pub struct Row<'a> {
    pub halo: &'a Halo,
    pub structure: &'a Structure,
    /// Members of the earlier halos, in all the files.
    pub offset: u64,
}

/// How to get the value in a given column of a dataset's row.
pub enum Values {
    Count(fn(&Row<'_>, usize) -> u64),
    Real(Box<RealValue>),
    MemberNumber(fn(&Member) -> u64),
    MemberType,
}

type RealValue = dyn Fn(&Row<'_>, usize) -> f32 + Send + Sync;

pub struct Dataset {
    pub name: String,
    /// Values in a row. A dataset with one is one-dimensional.
    pub width: usize,
    pub unit: Unit,
    pub values: Values,
}

impl Dataset {
    fn integers(name: &str, width: usize, values: Values) -> Self {
        Self { name: name.to_owned(), width, unit: NUMBER, values }
    }

    fn reals(
        name: &str,
        width: usize,
        unit: Unit,
        value: impl Fn(&Row<'_>, usize) -> f32 + Send + Sync + 'static,
    ) -> Self {
        Self { name: name.to_owned(), width, unit, values: Values::Real(Box::new(value)) }
    }

    pub fn lists_members(&self) -> bool {
        matches!(self.values, Values::MemberNumber(_) | Values::MemberType)
    }

    pub fn row_bytes(&self) -> u64 {
        let element = match self.values {
            Values::Count(_) | Values::MemberNumber(_) => 8,
            Values::Real(_) => 4,
            Values::MemberType => 1,
        };
        element * self.width as u64
    }
}

pub fn all(header: &Header) -> Vec<Dataset> {
    let settings = &header.settings;
    // Readers of GADGET's catalogues expect six types, so SWIFT's seventh has a column only when it is used.
    let uses_last_type =
        settings.linked_types.iter().chain(&settings.attached_types).any(|&kind| kind == TYPE_COUNT - 1);
    let types = TYPE_COUNT - usize::from(!uses_last_type);
    let mut datasets = vec![
        Dataset::integers(GROUP_LENGTH, 1, Values::Count(|row, _| row.halo.members)),
        Dataset::integers("Group/GroupLenType", types, Values::Count(|row, kind| row.structure.members_by_type[kind])),
        Dataset::integers("Group/GroupOffset", 1, Values::Count(|row, _| row.offset)),
        Dataset::reals("Group/GroupMassType", types, MASS, |row, kind| row.structure.mass_by_type[kind]),
        Dataset::reals("Group/GroupPos", 3, LENGTH, |row, axis| row.structure.centre[axis]),
        Dataset::reals("Group/GroupVmax", 1, VELOCITY, |row, _| row.structure.vmax),
        Dataset::reals("Group/GroupVmaxRad", 1, LENGTH, |row, _| row.structure.vmax_radius),
    ];
    datasets.extend(FLOAT_COLUMNS.iter().map(|set| {
        let (first, factor) = (set.columns.start, set.factor(header.scale_factor));
        Dataset::reals(set.name, set.columns.len(), set.unit, move |row, column| {
            (f64::from(columns::floats(row.halo)[first + column]) * factor) as f32
        })
    }));
    if settings.overdensities {
        for (index, name) in ["Crit200", "Crit500", "Mean200", "TopHat200"].into_iter().enumerate() {
            let (mass, radius) = (format!("Group/Group_M_{name}"), format!("Group/Group_R_{name}"));
            datasets.push(Dataset::reals(&mass, 1, MASS, move |row, _| row.structure.overdensity_masses[index]));
            datasets.push(Dataset::reals(&radius, 1, LENGTH, move |row, _| row.structure.overdensity_radii[index]));
        }
    }
    datasets.extend([
        Dataset::integers("IDs/ID", 1, Values::MemberNumber(|member| member.id)),
        Dataset::integers("IDs/SnapshotRow", 1, Values::MemberNumber(|member| member.source.row())),
        Dataset::integers("IDs/Type", 1, Values::MemberType),
    ]);
    datasets
}
