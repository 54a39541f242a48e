//! The groups and subhalos, under our datasets' names and in our units. The snapshot is not needed.

use bytemuck::{Pod, zeroed_vec};
use hdf5::H5Type;

use crate::Result;
use crate::catalogue::{self, Header, SubhaloSettings, Supplier, Wanted};
use crate::ground::files::hdf5_io::Hdf5File;
use crate::ground::records::rows::Rows;
use crate::ground::records::unit::{self, NUMBER};
use crate::runs::catalogue::Level;
use crate::runs::checks::one_run;
use crate::runs::files::faults::damaged;
use crate::runs::files::pieces::RowCounts;
use crate::runs::members::DARK_MATTER;
use crate::runs::schema::USUAL;
use crate::runs::source::Source;
use crate::runs::units::{self, USUAL_MASS, Units};

/// Our names, and EAGLE's. Its others for groups differ from ours only in `FOF/`.
const EAGLES_NAMES: [(&str, &str); 13] = [
    ("Group/GroupLen", "FOF/GroupLength"),
    ("Group/GroupNsubs", "FOF/NumOfSubhalos"),
    ("Group/GroupPos", "FOF/GroupCentreOfPotential"),
    ("Subhalo/SubhaloLen", "Subhalo/SubLength"),
    ("Subhalo/SubhaloLenType", "Subhalo/SubLengthType"),
    ("Subhalo/SubhaloMass", "Subhalo/Mass"),
    ("Subhalo/SubhaloMassType", "Subhalo/MassType"),
    ("Subhalo/SubhaloPos", "Subhalo/CentreOfPotential"),
    ("Subhalo/SubhaloCM", "Subhalo/CentreOfMass"),
    ("Subhalo/SubhaloVel", "Subhalo/Velocity"),
    ("Subhalo/SubhaloVmax", "Subhalo/Vmax"),
    ("Subhalo/SubhaloVmaxRad", "Subhalo/VmaxRadius"),
    ("Subhalo/SubhaloIDMostbound", "Subhalo/IDMostBound"),
];

/// Those that follow from the lengths, for any catalogue.
const DERIVED: [&str; 6] = [
    "Group/GroupOffset",
    "Group/GroupFirstSub",
    "Subhalo/SubhaloLen",
    "Subhalo/SubhaloOffset",
    "Subhalo/SubhaloGroupNr",
    "Subhalo/SubhaloGrNr",
];

pub struct Tables {
    pub header: Header,
    /// With no members, and 0 for what the catalogue lacks. Without a centre of mass, a halo's position is `GroupPos`.
    pub rows: Rows,
    /// Our names of the datasets that it has.
    pub datasets: Vec<String>,
}

pub fn tables(source: &Source) -> Result<Tables> {
    let (file, schema) = (source.header()?, source.layout.schema());
    let reader = Reader { source, file: &file };
    let halos = source.pieces.dataset(schema.groups.lengths, Some(RowCounts::GROUPS))?.rows() as usize;
    let subhalos = source.pieces.dataset(schema.subhalos.lengths, None)?.rows() as usize;
    let header = header(source, &file)?;
    let mut rows = Rows {
        halos: zeroed_vec(halos),
        structures: zeroed_vec(halos),
        subhalos: zeroed_vec(subhalos),
        members: Vec::new(),
    };
    let mut datasets = catalogue::fill(&header, &mut rows, &reader)?;
    let has = |name: &str| datasets.iter().any(|own| own == name);

    let lengths = Wanted { name: "Subhalo/SubhaloLen", rows: subhalos, width: 1, unit: NUMBER };
    for (subhalo, length) in rows.subhalos.iter_mut().zip(reader.integers(&lengths)?.unwrap_or_default()) {
        if !has("Subhalo/SubhaloLenType") {
            subhalo.members_by_type[DARK_MATTER] = length;
        } else if subhalo.members() != length {
            return Err(damaged(source.path(), "SubhaloLenType does not agree with SubhaloLen"));
        }
    }
    check_nesting(source, &rows)?;
    if !has("Group/GroupCM") {
        rows.halos.iter_mut().zip(&rows.structures).for_each(|(halo, structure)| halo.position = structure.centre);
    }
    // The members may tell, as they do for matching.
    if !has("Group/GroupMass")
        && let Some(masses) = source.open(Level::Groups).ok().and_then(|groups| groups.masses)
    {
        log::warn!("{} has no GroupMass, so the masses are those of the dark matter alone", source.path().display());
        rows.halos.iter_mut().zip(masses).for_each(|(halo, mass)| halo.mass = mass as f32);
        datasets.push("Group/GroupMass".to_owned());
    }
    datasets.extend(DERIVED.into_iter().chain(["IDs/ID"]).map(str::to_owned));
    if is_in_snapshot_order(source)? {
        datasets.extend(["IDs/SnapshotRow", "IDs/Type"].map(str::to_owned));
    }
    Ok(Tables { header, rows, datasets })
}

/// Whether the members are rows of the snapshot, type by type, and not one list in the catalogue.
pub fn is_in_snapshot_order(source: &Source) -> Result<bool> {
    Ok(!is_eagles(source) && source.pieces.dataset("IDs/ID", None)?.rows() == 0)
}

fn is_eagles(source: &Source) -> bool {
    source.layout.schema().each_group != USUAL.each_group
}

fn header(source: &Source, file: &Hdf5File) -> Result<Header> {
    let mut header = Header {
        box_size: one_run::box_size(source)?.unwrap_or(0.0),
        scale_factor: 1.0 / (1.0 + source.redshift),
        redshift: source.redshift,
        ..Header::default()
    };
    header.cosmology.omega_matter = units::parameter(file, "Omega0")?;
    header.cosmology.omega_lambda = units::parameter(file, "OmegaLambda")?;
    header.cosmology.hubble = units::parameter(file, "HubbleParam")?;
    // These only say which datasets to ask for.
    (header.settings.overdensities, header.settings.star_formation) = (true, true);
    header.settings.subhalos = (source.has_subhalos()? != Some(false)).then(SubhaloSettings::default);
    Ok(header)
}

fn check_nesting(source: &Source, rows: &Rows) -> Result<()> {
    let fault = |cause: &str| damaged(source.path(), cause);
    let miscounted = || fault("the groups' counts of subhalos do not add up to the subhalos that are there");
    let mut later = &rows.subhalos[..];
    for (halo, structure) in rows.halos.iter().zip(&rows.structures) {
        let own;
        (own, later) = later.split_at_checked(structure.subhalos as usize).ok_or_else(miscounted)?;
        if own.iter().map(|subhalo| subhalo.members()).sum::<u64>() > halo.members {
            return Err(fault("a group's subhalos have more members than it has"));
        }
    }
    if later.is_empty() { Ok(()) } else { Err(miscounted()) }
}

struct Reader<'a> {
    source: &'a Source,
    /// The first piece.
    file: &'a Hdf5File,
}

impl Reader<'_> {
    fn their_name(&self, ours: &str) -> String {
        if !is_eagles(self.source) {
            return ours.to_owned();
        }
        let renamed = EAGLES_NAMES.iter().find(|(own, _)| *own == ours);
        renamed.map_or_else(|| ours.replace("Group/", "FOF/"), |&(_, theirs)| theirs.to_owned())
    }

    fn read<T: H5Type + Pod>(&self, wanted: &Wanted<'_>) -> Result<Option<Vec<T>>> {
        let name = self.their_name(wanted.name);
        let (dataset, mut values) = (self.source.pieces.dataset(&name, None)?, Vec::new());
        if dataset.rows() == 0 {
            // With no rows, nothing is lacking.
            return Ok((wanted.rows == 0).then_some(values));
        }
        dataset.read_wide(0..dataset.rows(), dataset.width(), &mut values)?;
        let least_width = if wanted.name.ends_with("Type") { 1 } else { wanted.width };
        if (least_width..=wanted.width).any(|width| width * wanted.rows == values.len()) {
            return Ok(Some(values));
        }
        let cause = format!("{name} has {} values, which do not make {} rows", values.len(), wanted.rows);
        Err(damaged(self.source.path(), cause))
    }

    /// What turns the stored values into the wanted ones.
    fn factor(&self, &Wanted { name, unit, .. }: &Wanted<'_>) -> Result<f64> {
        if unit.is_solar_rate {
            return Ok(1.0);
        }
        let Units { length, mass, velocity, .. } = self.source.units;
        let base = length.powi(unit.length) * (mass / USUAL_MASS).powi(unit.mass) * velocity.powi(unit.velocity);
        // Only GADGET-4's subhalos have physical radii.
        let is_comoving = unit == unit::PHYSICAL_LENGTH && !self.file.has_attribute("Header", "Nsubhalos_Total");
        let stated = self.file.scalar::<f64>(&self.their_name(name), "aexp-scale-exponent")?;
        let stored_power = stated.unwrap_or(if is_comoving { 1 } else { unit.a }.into());
        Ok(base * (1.0 + self.source.redshift).powf(f64::from(unit.a) - stored_power))
    }
}

impl Supplier for Reader<'_> {
    fn reals(&self, wanted: &Wanted<'_>) -> Result<Option<Vec<f64>>> {
        let Some(values) = self.read::<f64>(wanted)? else { return Ok(None) };
        let factor = self.factor(wanted)?;
        Ok(Some(values.into_iter().map(|value| value * factor).collect()))
    }

    fn integers(&self, wanted: &Wanted<'_>) -> Result<Option<Vec<u64>>> {
        /// No count comes near this, so that their sums cannot overflow.
        const MOST_MEMBERS: i64 = 1 << 40;
        if wanted.name.ends_with("IDMostbound") {
            return self.read(wanted);
        }
        let Some(counts) = self.read::<i64>(wanted)? else { return Ok(None) };
        if let Some(count) = counts.iter().find(|count| !(0..MOST_MEMBERS).contains(count)) {
            return Err(damaged(self.source.path(), format!("{} holds {count}", self.their_name(wanted.name))));
        }
        Ok(Some(bytemuck::cast_vec(counts)))
    }
}
