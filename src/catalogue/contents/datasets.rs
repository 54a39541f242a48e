//! Every dataset of the HDF5 catalogue, once: its name, shape and unit, and where its values are in memory.

use super::columns;
use super::header::Header;
use super::table::List;
use super::values::Integer::{I32, I64, U64};
use super::values::{Content, Dataset, Field, Getter, Integer, Setter};
use crate::ground::records::particles::TYPE_COUNT;
use crate::ground::records::unit::{
    GROUP_VELOCITY, LENGTH, LENGTH_TIMES_VELOCITY, MASS, NUMBER, PHYSICAL_LENGTH, PHYSICAL_LENGTH_TIMES_VELOCITY,
    STAR_FORMATION_RATE, Unit, VELOCITY,
};

/// Solar masses in the file's unit of mass.
const MASS_UNIT: f64 = 1e10;

/// GADGET's mark for no row, once it is stored with a sign.
const NO_ROW: u64 = -1i64 as u64;

/// The [`Field`] of a float, or an array of them, in one of the lists of the rows.
macro_rules! field {
    ($list:ident, $field:ident) => {
        Field {
            get: |rows, row| bytemuck::cast_slice(std::slice::from_ref(&rows.$list[row].$field)),
            get_mut: |rows, row| bytemuck::cast_slice_mut(std::slice::from_mut(&mut rows.$list[row].$field)),
        }
    };
}

/// In the order of the file.
pub fn all(header: &Header) -> Vec<Dataset> {
    let settings = &header.settings;
    // Readers of GADGET's catalogues expect six types, so SWIFT's seventh has a column only when it is used.
    let uses_last_type =
        settings.linked_types.iter().chain(&settings.attached_types).any(|&kind| kind == TYPE_COUNT - 1);
    let types = TYPE_COUNT - usize::from(!uses_last_type);

    let mut datasets = vec![group_length()];
    datasets.extend(structure(types));
    datasets.extend(float_columns(header.scale_factor));
    if settings.overdensities {
        datasets.extend(overdensities());
    }
    if settings.subhalos.is_some() {
        datasets.extend(subhalo_indices(types));
        datasets.extend(subhalo_properties(types));
    }
    if settings.star_formation {
        datasets.push(reals("Group/GroupSFR", 1, STAR_FORMATION_RATE, field!(structures, star_formation_rate)));
    }
    if settings.star_formation && settings.subhalos.is_some() {
        datasets.push(reals("Subhalo/SubhaloSFR", 1, STAR_FORMATION_RATE, field!(subhalos, star_formation_rate)));
    }
    datasets.extend([
        dataset("IDs/ID", 1, NUMBER, Content::MemberId),
        dataset("IDs/SnapshotRow", 1, NUMBER, Content::MemberRow),
        dataset("IDs/Type", 1, NUMBER, Content::MemberType),
    ]);
    datasets
}

/// Those that hold the 29 columns.
#[cfg(feature = "hdf5")]
pub fn plain(header: &Header) -> Vec<Dataset> {
    std::iter::once(group_length()).chain(float_columns(header.scale_factor)).collect()
}

fn dataset(name: &str, width: usize, unit: Unit, content: Content) -> Dataset {
    let list = match name.split_once('/') {
        Some(("Group", _)) => List::Halos,
        Some(("Subhalo", _)) => List::Subhalos,
        _ => List::Members,
    };
    Dataset { name: name.to_owned(), width, unit, content, list }
}

fn reals(name: &str, width: usize, unit: Unit, field: Field) -> Dataset {
    dataset(name, width, unit, Content::Reals { field, first: 0, factor: 1.0 })
}

fn stored(name: &str, width: usize, stored_as: Integer, get: Getter, set: Setter) -> Dataset {
    dataset(name, width, NUMBER, Content::Integers { stored_as, get, set: Some(set) })
}

fn derived(name: &str, width: usize, stored_as: Integer, get: Getter) -> Dataset {
    dataset(name, width, NUMBER, Content::Integers { stored_as, get, set: None })
}

fn group_length() -> Dataset {
    let get: Getter = |table, row, _| table.rows.halos[row].members;
    stored("Group/GroupLen", 1, I64, get, |rows, row, _, value| rows.halos[row].members = value)
}

fn structure(types: usize) -> [Dataset; 6] {
    [
        stored(
            "Group/GroupLenType",
            types,
            I64,
            |table, row, kind| table.rows.structures[row].members_by_type[kind],
            |rows, row, kind, value| rows.structures[row].members_by_type[kind] = value,
        ),
        derived("Group/GroupOffset", 1, I64, |table, row, _| table.before_halo[row].members),
        reals("Group/GroupMassType", types, MASS, field!(structures, mass_by_type)),
        reals("Group/GroupPos", 3, LENGTH, field!(structures, centre)),
        reals("Group/GroupVmax", 1, VELOCITY, field!(structures, vmax)),
        reals("Group/GroupVmaxRad", 1, LENGTH, field!(structures, vmax_radius)),
    ]
}

fn float_columns(scale_factor: f64) -> [Dataset; 10] {
    let sets = [
        ("Group/GroupMass", 0..1, MASS),
        ("Group/GroupCM", 1..4, LENGTH),
        ("Group/GroupPosRMS", 4..7, LENGTH),
        ("Group/GroupVel", 7..10, GROUP_VELOCITY),
        ("Group/GroupVelRMS", 10..13, VELOCITY),
        ("Group/GroupAngularMomentum", 13..16, LENGTH_TIMES_VELOCITY),
        ("Group/GroupEigenvalueRatios", 16..18, NUMBER),
        ("Group/GroupMajorAxis", 18..21, NUMBER),
        ("Group/GroupIntermediateAxis", 21..24, NUMBER),
        ("Group/GroupMinorAxis", 24..27, NUMBER),
    ];
    sets.map(|(name, places, unit)| {
        let field = Field {
            get: |rows, row| columns::floats(&rows.halos[row]),
            get_mut: |rows, row| columns::floats_mut(&mut rows.halos[row]),
        };
        let factor = MASS_UNIT.powi(-unit.mass) * scale_factor.powi(unit.length - unit.a);
        dataset(name, places.len(), unit, Content::Reals { field, first: places.start, factor })
    })
}

fn overdensities() -> impl Iterator<Item = Dataset> {
    ["Crit200", "Crit500", "Mean200", "TopHat200"].into_iter().enumerate().flat_map(|(first, name)| {
        let one_of = |field| Content::Reals { field, first, factor: 1.0 };
        [
            dataset(&format!("Group/Group_M_{name}"), 1, MASS, one_of(field!(structures, overdensity_masses))),
            dataset(&format!("Group/Group_R_{name}"), 1, LENGTH, one_of(field!(structures, overdensity_radii))),
        ]
    })
}

fn subhalo_indices(types: usize) -> [Dataset; 12] {
    let own_halo: Getter = |table, row, _| table.before_subhalo[row].halos;
    [
        stored(
            "Group/GroupNsubs",
            1,
            I32,
            |table, row, _| table.rows.structures[row].subhalos,
            |rows, row, _, value| rows.structures[row].subhalos = value,
        ),
        derived("Group/GroupFirstSub", 1, I64, |table, row, _| {
            if table.rows.structures[row].subhalos == 0 { NO_ROW } else { table.before_halo[row].subhalos }
        }),
        derived("Group/GroupOffsetType", types, I64, |table, row, kind| table.before_halo[row].members_by_type[kind]),
        derived("Subhalo/SubhaloLen", 1, I32, |table, row, _| table.rows.subhalos[row].members()),
        stored(
            "Subhalo/SubhaloLenType",
            types,
            I32,
            |table, row, kind| table.rows.subhalos[row].members_by_type[kind],
            |rows, row, kind, value| rows.subhalos[row].members_by_type[kind] = value,
        ),
        derived("Subhalo/SubhaloOffset", 1, I64, |table, row, _| table.before_subhalo[row].members),
        derived("Subhalo/SubhaloOffsetType", types, I64, |table, row, kind| {
            table.before_subhalo[row].members_by_type[kind]
        }),
        derived("Subhalo/SubhaloGroupNr", 1, I64, own_halo),
        // AREPO's name, without which yt cannot list a subhalo's members.
        derived("Subhalo/SubhaloGrNr", 1, I64, own_halo),
        stored(
            "Subhalo/SubhaloRankInGr",
            1,
            I32,
            |table, row, _| table.rows.subhalos[row].rank.into(),
            |rows, row, _, value| rows.subhalos[row].rank = value as u32,
        ),
        stored(
            "Subhalo/SubhaloParentRank",
            1,
            I32,
            |table, row, _| table.rows.subhalos[row].parent_rank.into(),
            |rows, row, _, value| rows.subhalos[row].parent_rank = value as u32,
        ),
        stored(
            "Subhalo/SubhaloIDMostbound",
            1,
            U64,
            |table, row, _| table.rows.subhalos[row].most_bound_id,
            |rows, row, _, value| rows.subhalos[row].most_bound_id = value,
        ),
    ]
}

fn subhalo_properties(types: usize) -> [Dataset; 15] {
    [
        reals("Subhalo/SubhaloMass", 1, MASS, field!(subhalos, mass)),
        reals("Subhalo/SubhaloMassType", types, MASS, field!(subhalos, mass_by_type)),
        reals("Subhalo/SubhaloPos", 3, LENGTH, field!(subhalos, position)),
        reals("Subhalo/SubhaloCM", 3, LENGTH, field!(subhalos, centre_of_mass)),
        reals("Subhalo/SubhaloVel", 3, VELOCITY, field!(subhalos, velocity)),
        reals("Subhalo/SubhaloSpin", 3, PHYSICAL_LENGTH_TIMES_VELOCITY, field!(subhalos, spin)),
        reals("Subhalo/SubhaloVelDisp", 1, VELOCITY, field!(subhalos, velocity_dispersion)),
        reals("Subhalo/SubhaloVmax", 1, VELOCITY, field!(subhalos, vmax)),
        reals("Subhalo/SubhaloVmaxRad", 1, PHYSICAL_LENGTH, field!(subhalos, vmax_radius)),
        reals("Subhalo/SubhaloHalfmassRad", 1, PHYSICAL_LENGTH, field!(subhalos, half_mass_radius)),
        reals("Subhalo/SubhaloHalfmassRadType", types, PHYSICAL_LENGTH, field!(subhalos, half_mass_radius_by_type)),
        reals("Subhalo/SubhaloConcentration", 1, NUMBER, field!(subhalos, concentration)),
        reals("Subhalo/SubhaloSpinParameter", 1, NUMBER, field!(subhalos, spin_parameter)),
        reals("Subhalo/SubhaloCentreOffset", 1, NUMBER, field!(subhalos, centre_offset)),
        reals("Subhalo/SubhaloVirialRatio", 1, NUMBER, field!(subhalos, virial_ratio)),
    ]
}
