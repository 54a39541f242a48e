//! GADGET-4 and AREPO/TNG, which store no member lists: the snapshot itself is in the catalogue's order.

use std::path::PathBuf;

use super::catalogue::Catalogue;
use super::members::{DARK_MATTER, Members};
use super::names::{self, FileName};
use super::pieces::RowCounts;
use super::source::Source;
use crate::ground::files::hdf5_io::Hdf5File;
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

pub fn read(source: &Source) -> Result<Catalogue> {
    let sizes = source.pieces.dataset("Group/GroupLenType", Some(RowCounts::GROUPS))?.counts(DARK_MATTER)?;
    // AREPO has no offsets.
    let offsets = source.pieces.dataset("Group/GroupOffsetType", None)?;
    let offsets = (offsets.rows() == sizes.len() as u64).then(|| offsets.counts(DARK_MATTER)).transpose()?;
    let snapshot = source.particle_files(&find_snapshot(source)?)?;
    let ids = snapshot.dataset("PartType1/ParticleIDs", Some(RowCounts::DARK_MATTER))?;
    let particles_in_box = Some(ids.rows());
    let members = Members::new(source.path(), ids, &sizes, offsets)?;
    if !is_in_order(source, &members)? {
        let cause = format!("the particles are not in the binding order of {}", source.path().display());
        return Err(Error::in_file(snapshot.first(), cause, "use the snapshot that SUBFIND wrote with that catalogue"));
    }
    let masses = source.masses("Group/GroupMass", sizes.len())?;
    Ok(Catalogue { path: source.path().to_owned(), sizes, masses, members, particles_in_box })
}

/// A piece of the snapshot `BASE_TAG`, whose base name is a parameter of the simulation.
fn find_snapshot(source: &Source) -> Result<PathBuf> {
    let (tag, beside) = (&source.tag, names::folder_of(source.path()));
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

/// Whether a leading group begins with the most bound particle that the catalogue names for it.
///
/// It passes when that cannot be told: the particle may be a baryon, and the catalogue may lack the datasets.
fn is_in_order(source: &Source, members: &Members) -> Result<bool> {
    const GROUPS_TRIED: usize = 16;
    let leading = |name: &'static str, rows: u64| {
        let (dataset, mut values) = (source.pieces.dataset(name, None)?, Vec::<i64>::new());
        dataset.read(0..rows.min(dataset.rows()), &mut values).map(|()| values)
    };
    let lengths = leading("Group/GroupLen", GROUPS_TRIED as u64)?;
    let main_subhalos = leading("Group/GroupFirstSub", GROUPS_TRIED as u64)?;
    let most_bound = source.pieces.dataset("Subhalo/SubhaloIDMostbound", None)?;
    let (mut named, mut stored, mut tried) = (Vec::<i64>::new(), Vec::<i64>::new(), false);
    for ((span, length), subhalo) in members.spans.iter().zip(lengths).zip(main_subhalos) {
        let (subhalo, is_all_dark) = (subhalo as u64, length > 0 && span.end - span.start == length as u64);
        if is_all_dark && subhalo < most_bound.rows() {
            most_bound.read(subhalo..subhalo + 1, &mut named)?;
            members.ids.read(span.start..span.start + 1, &mut stored)?;
            // AREPO may store it in 32 signed bits.
            if named[0] as u32 == stored[0] as u32 {
                return Ok(true);
            }
            tried = true;
        }
    }
    Ok(!tried)
}
