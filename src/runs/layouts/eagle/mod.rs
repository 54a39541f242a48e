//! EAGLE and BAHAMAS, whose member lists mix all particle types without saying which is which.

mod labels;

use std::path::PathBuf;

use super::provenance;
use super::subhalos::{self, Lists};
use crate::ground::files::hdf5_io::Hdf5File;
use crate::ground::records::particles::{GAS, STARS};
use crate::runs::catalogue::{Catalogue, Level};
use crate::runs::files::faults::no_binding_order;
use crate::runs::files::names::{self, FileName};
use crate::runs::files::pieces::RowCounts;
use crate::runs::members::{DARK_MATTER, Followed, Members};
use crate::runs::schema::{Datasets, Quantity, Schema};
use crate::runs::source::{Layout, Source, Types};
use crate::{Error, Result};

const GROUPS: RowCounts = RowCounts { in_file: "Ngroups", in_all: "TotNgroups", slot: 0 };
const MEMBERS: RowCounts = RowCounts { in_file: "Nids", in_all: "TotNids", slot: 0 };

const SCHEMA: Schema = Schema {
    each_group: "FOF/GroupLength",
    subhalo_counts: "FOF/NumOfSubhalos",
    groups: Datasets {
        lengths: "FOF/GroupLength",
        masses: "FOF/GroupMass",
        most_bound_ids: None,
        others: &[(Quantity::Position, "FOF/GroupCentreOfPotential"), (Quantity::Critical200, "FOF/Group_M_Crit200")],
    },
    subhalos: Datasets {
        lengths: "Subhalo/SubLength",
        masses: "Subhalo/Mass",
        most_bound_ids: Some("Subhalo/IDMostBound"),
        others: &[
            (Quantity::Position, "Subhalo/CentreOfPotential"),
            (Quantity::Velocity, "Subhalo/Velocity"),
            (Quantity::Vmax, "Subhalo/Vmax"),
            (Quantity::VmaxRadius, "Subhalo/VmaxRadius"),
            (Quantity::Critical200, "FOF/Group_M_Crit200"),
        ],
    },
};

/// How the names of a folder and of its files begin, for snapshots and for snipshots.
type Place = [(&'static str, &'static str); 2];
const GROUPED_PARTICLES: Place =
    [("particledata", "eagle_subfind_particles"), ("particledata_snip", "eagle_subfind_snip_particles")];
const ALL_PARTICLES: Place = [("snapshot", "snap"), ("snipshot", "snip")];

/// FoF's own output keeps its members, in no order, under `/FOF`.
pub fn has_binding_order(file: &Hdf5File) -> bool {
    !(FileName::of(file.path()).stem.starts_with("group_tab_") || (file.has("FOF") && file.has("FOF/ParticleIDs")))
}

pub struct Eagle;

impl Layout for Eagle {
    fn schema(&self) -> &'static Schema {
        &SCHEMA
    }

    fn has_scale_factor_as_time(&self) -> bool {
        false
    }

    fn particle_files(&self, source: &Source) -> Result<Vec<PathBuf>> {
        particle_files(source)
    }

    fn types(&self, _: &Source) -> Result<Types> {
        Ok(Types { main: DARK_MATTER, others: vec![STARS, GAS] })
    }

    fn groups(&self, source: &Source, _: usize) -> Result<Catalogue> {
        read(source)
    }

    fn groups_by_other_type(&self, source: &Source, kind: usize) -> Result<Option<Catalogue>> {
        read_other(source, kind)
    }

    fn subhalos(&self, source: &Source, mut groups: Catalogue) -> Result<Catalogue> {
        if let Followed::Labelled(labelled) = &groups.members.followed {
            groups.members.followed = Followed::Marked(labels::marks(labelled, &groups.members)?);
        }
        subhalos::of(source, groups, Lists { lengths: SCHEMA.subhalos.lengths, offsets: None, place: 0 })
    }
}

/// The length of each group's list, and the lists.
fn lists(source: &Source) -> Result<(Vec<u64>, Members)> {
    let (path, pieces) = (source.path(), &source.pieces);
    let lengths = pieces.dataset("FOF/GroupLength", Some(GROUPS))?.counts(0)?;
    if !lengths.is_empty() && pieces.dataset("IDs/ParticleID", None)?.rows() == 0 {
        return Err(no_binding_order(path));
    }
    let ids = pieces.dataset("IDs/ParticleID", Some(MEMBERS))?;
    // The stored offsets may have overflowed 32 bits, so they are used only if the lists do not lie end to end.
    let offsets = if lengths.iter().map(|&length| u128::from(length)).sum::<u128>() == ids.rows().into() {
        None
    } else {
        let [_, offsets] = pieces.table(["FOF/GroupLength", "FOF/GroupOffset"], GROUPS)?;
        Some(offsets.counts(0)?)
    };
    let members = Members::new(path, ids, &lengths, offsets)?;
    Ok((lengths, members))
}

/// For a type beside dark matter, if the particle files have it.
fn read_other(source: &Source, kind: usize) -> Result<Option<Catalogue>> {
    let Some(piece) = particle_files(source)?.into_iter().next() else { return Ok(None) };
    let particles = provenance::particle_files(source, &piece)?;
    if particles.dataset(&labels::group_numbers(kind), None)?.rows() == 0 {
        return Ok(None);
    }
    let (lengths, mut members) = lists(source)?;
    let labelled = labels::read(source, &particles, &members, kind)?;
    let sizes = labels::sizes(&labelled, &particles, &lengths)?;
    members.followed = Followed::Labelled(labelled);
    Ok(Some(Catalogue::of_groups(source.path(), kind, sizes, members)))
}

fn read(source: &Source) -> Result<Catalogue> {
    let (path, (lengths, mut members)) = (source.path(), lists(source)?);
    let snapshot = find(source, ALL_PARTICLES)?.into_iter().next();
    let header = source.header()?;
    let sizes = match find(source, GROUPED_PARTICLES)?.first().or(snapshot.as_ref()) {
        Some(piece) => {
            let particles = provenance::particle_files(source, piece)?;
            let totals = totals(&Hdf5File::open(piece)?)?;
            if totals.get(DARK_MATTER).is_some_and(|&dark| dark == totals.iter().sum::<u64>()) {
                // The labels are not needed, except to tell that these totals are the catalogue's own.
                if particles.dataset(&labels::group_numbers(DARK_MATTER), None)?.rows() > 0 {
                    labels::read(source, &particles, &members, DARK_MATTER)?;
                }
                lengths
            } else {
                let labelled = labels::read(source, &particles, &members, DARK_MATTER)?;
                let sizes = labels::sizes(&labelled, &particles, &lengths)?;
                members.followed = Followed::Labelled(labelled);
                sizes
            }
        }
        None if lengths.is_empty() || header.scalar("Header", "OmegaBaryon")? == Some(0.0) => lengths,
        None => {
            let (tag, root) = (&source.tag_in_names, names::folder_above(path));
            let cause = "the particle files that tell dark matter from baryons are missing";
            return Err(Error::in_file(
                path,
                cause,
                format!("put particledata_{tag}/ or snapshot_{tag}/ in {}", root.display()),
            ));
        }
    };

    let particle_mass =
        header.attribute::<f64>("Header", "MassTable")?.and_then(|masses| masses.get(DARK_MATTER).copied());
    let unit = source.units.mass;
    let dark_masses = |mass: f64| sizes.iter().map(|&size| size as f64 * mass * unit).collect();
    let masses =
        source.masses(Level::Groups, &sizes)?.or_else(|| particle_mass.filter(|&mass| mass > 0.0).map(dark_masses));
    let mut particles_in_box = None;
    if let Some(piece) = snapshot {
        let file = Hdf5File::open(&piece)?;
        provenance::check_header(source, &file)?;
        particles_in_box = totals(&file)?.get(DARK_MATTER).copied();
    }
    Ok(Catalogue { masses, particles_in_box, ..Catalogue::of_groups(path, DARK_MATTER, sizes, members) })
}

/// All the particle files that [`read`] may open.
fn particle_files(source: &Source) -> Result<Vec<PathBuf>> {
    Ok([find(source, GROUPED_PARTICLES)?, find(source, ALL_PARTICLES)?].concat())
}

/// The pieces in one place that go with the catalogue.
fn find(source: &Source, place: Place) -> Result<Vec<PathBuf>> {
    let (folder, prefix) = place[usize::from(FileName::of(source.path()).stem.starts_with("eagle_subfind_snip_"))];
    let files =
        names::hdf5_files(&names::folder_above(source.path()).join(format!("{folder}_{}", source.tag_in_names)))?;
    let stem = format!("{prefix}_{}", source.tag_in_names);
    Ok(files.into_iter().filter(|(name, _)| name.stem == stem).map(|(_, path)| path).collect())
}

/// The particles of each type, in all pieces.
fn totals(file: &Hdf5File) -> Result<Vec<u64>> {
    let words = |name: &str| file.attribute::<i64>("Header", name).map(Option::unwrap_or_default);
    let high = words("NumPart_Total_HighWord")?.into_iter().chain(std::iter::repeat(0));
    // A count of 2^31 or more is negative where it is stored in 32 signed bits.
    let join =
        |(low, high): (i64, i64)| u64::try_from(low).unwrap_or((low as u32).into()) | u64::from(high as u16) << 32;
    Ok(words("NumPart_Total")?.into_iter().zip(high).map(join).collect())
}
