//! GADGET-4 and AREPO/TNG, which seldom store member lists: the snapshot itself is in the catalogue's order.

mod list;
mod order;

use std::path::PathBuf;

use super::subhalos::{self, Lists};
use super::{provenance, types};
use crate::ground::files::hdf5_io::Hdf5File;
use crate::runs::catalogue::{Catalogue, Level};
use crate::runs::files::names::{self, FileName};
use crate::runs::files::pieces::{Pieces, RowCounts};
use crate::runs::members::Members;
use crate::runs::source::{Layout, Source, Types};
use crate::{Error, Result};

/// Only SUBFIND sorts a group by binding energy.
pub fn has_binding_order(file: &Hdf5File) -> Result<bool> {
    let count = |name: &str| file.scalar::<u64>("Header", name);
    let subhalos = count("Nsubhalos_Total")?.or(count("Nsubgroups_Total")?);
    // SUBFIND may have run and found nothing bound, in a snapshot with only a few small groups.
    let subfind_ran = subhalos > Some(0) || (file.has("Group") && file.has("Group/GroupNsubs"));
    let is_fof_only = FileName::of(file.path()).stem.starts_with("fof_tab_");
    Ok(count("Ngroups_Total")? == Some(0) || (subfind_ran && !is_fof_only))
}

pub fn layout(file: &Hdf5File, pieces: &Pieces) -> Result<&'static dyn Layout> {
    Ok(if list::is_there(file, pieces)? { &list::Listed } else { &InSnapshotOrder })
}

struct InSnapshotOrder;

impl Layout for InSnapshotOrder {
    fn particle_files(&self, source: &Source) -> Result<Vec<PathBuf>> {
        Ok(particle_files(source)?.paths().to_vec())
    }

    fn types(&self, source: &Source) -> Result<Types> {
        types::of(source, None)
    }

    fn groups(&self, source: &Source, kind: usize) -> Result<Catalogue> {
        let snapshot = particle_files(source)?;
        let catalogue = in_snapshot(source, &snapshot, kind)?;
        order::check(source, &snapshot, &catalogue.members, kind)?;
        Ok(Catalogue { masses: source.masses(Level::Groups, &catalogue.sizes)?, ..catalogue })
    }

    /// A copy of a snapshot may well lack the type.
    fn groups_by_other_type(&self, source: &Source, kind: usize) -> Result<Option<Catalogue>> {
        let snapshot = particle_files(source)?;
        let has_ids = snapshot.dataset(&ids_of(kind), None)?.rows() > 0;
        has_ids.then(|| in_snapshot(source, &snapshot, kind)).transpose()
    }

    fn subhalos(&self, source: &Source, groups: Catalogue) -> Result<Catalogue> {
        let offsets = Some("Subhalo/SubhaloOffsetType");
        let lists = Lists { lengths: "Subhalo/SubhaloLenType", offsets, place: groups.kind };
        subhalos::checked_by_type(source, groups, lists)
    }
}

fn ids_of(kind: usize) -> String {
    format!("PartType{kind}/ParticleIDs")
}

fn in_snapshot(source: &Source, snapshot: &Pieces, kind: usize) -> Result<Catalogue> {
    let sizes = source.pieces.dataset("Group/GroupLenType", Some(RowCounts::GROUPS))?.counts(kind)?;
    // AREPO has no offsets.
    let offsets = source.pieces.dataset("Group/GroupOffsetType", None)?;
    let offsets = (offsets.rows() == sizes.len() as u64).then(|| offsets.counts(kind)).transpose()?;
    let ids = snapshot.dataset(&ids_of(kind), Some(RowCounts::particles(kind)))?;
    let particles_in_box = Some(ids.rows());
    let members = Members::new(source.path(), ids, &sizes, offsets)?;
    Ok(Catalogue { particles_in_box, ..Catalogue::of_groups(source.path(), kind, sizes, members) })
}

fn particle_files(source: &Source) -> Result<Pieces> {
    provenance::particle_files(source, &find_snapshot(source)?)
}

/// A piece of the snapshot `BASE_TAG`, whose base name is a parameter of the simulation.
fn find_snapshot(source: &Source) -> Result<PathBuf> {
    let (tag, beside) = (&source.tag_in_names, names::folder_of(source.path()));
    let is_in_subfolder = beside.canonicalize().is_ok_and(|folder| folder.ends_with(format!("groups_{tag}")));
    let root = if is_in_subfolder { names::folder_above(source.path()) } else { beside.to_owned() };
    let mut found = Vec::<(String, PathBuf)>::new();
    for folder in [root.join(format!("snapdir_{tag}")), root.clone()] {
        for (name, path) in names::hdf5_files(&folder)? {
            if let Some(base) = name.stem.strip_suffix(&format!("_{tag}")).filter(|_| name.as_catalogue().is_none())
                && found.iter().all(|(known, _)| known != base)
            {
                found.push((base.to_owned(), path));
            }
        }
    }
    // SUBFIND writes a reordered copy when it is run after the simulation.
    let reordered = found.iter().find(|(base, _)| base.ends_with("-groupordered"));
    if let Some((_, path)) = reordered.or(found.iter().find(|(base, _)| base == "snapshot" || base == "snap")) {
        return Ok(path.clone());
    }
    for (_, path) in found.into_iter().filter(|(base, _)| !base.ends_with("-prevmostboundonly")) {
        if Hdf5File::open(&path)?.scalar::<u64>("Header", "NumPart_ThisFile")?.is_some() {
            return Ok(path);
        }
    }
    let cause = format!("its HDF5 snapshot, which holds the members, is missing from {}", root.display());
    Err(Error::in_file(source.path(), cause, format!("put snapshot_{tag}.hdf5 or snapdir_{tag}/ there")))
}
