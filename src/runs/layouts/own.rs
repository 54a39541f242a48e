//! The catalogues of `matchmaker find --format hdf5`, which carry their own member lists.

use std::path::PathBuf;

use super::subhalos::{self, Lists};
use super::{lengths, types};
use crate::catalogue::{COUNTS_ATTRIBUTE, ROWS_FOR_IDS_ATTRIBUTE, VERSION, VERSION_ATTRIBUTE};
use crate::ground::files::hdf5_io::Hdf5File;
use crate::runs::catalogue::{Catalogue, Level};
use crate::runs::files::faults::damaged;
use crate::runs::files::pieces::RowCounts;
use crate::runs::files::tags;
use crate::runs::members::{Followed, Members};
use crate::runs::source::{Layout, Source, Types};
use crate::{Error, Result};

fn version(file: &Hdf5File) -> Result<Option<i32>> {
    file.scalar("Header", VERSION_ATTRIBUTE)
}

pub fn recognises(file: &Hdf5File) -> Result<bool> {
    Ok(version(file)?.is_some())
}

pub fn prefix(file: &Hdf5File) -> Result<PathBuf> {
    Ok(tags::prefix(file.path(), file.scalar::<u64>("Header", "NumFiles")? > Some(1)))
}

/// Whether this program can follow the catalogue's particles.
pub fn check(file: &Hdf5File) -> Result<()> {
    if let Some(version) = version(file)?.filter(|&version| version > VERSION) {
        let cause = format!("this catalogue has format version {version}, and this program reads {VERSION}");
        return Err(Error::in_file(file.path(), cause, "use a later matchmaker"));
    }
    if file.scalar::<i64>("Header", ROWS_FOR_IDS_ATTRIBUTE)?.is_some_and(|flag| flag != 0) {
        let cause = "its snapshot had no particle IDs, and the rows that stand in for them mean nothing in another one";
        return Err(Error::in_file(file.path(), cause, "make the catalogue from a snapshot that has IDs"));
    }
    Ok(())
}

pub struct Own;

impl Layout for Own {
    fn is_ours(&self) -> bool {
        true
    }

    fn types(&self, source: &Source) -> Result<Types> {
        let header = source.header()?;
        let mut linked = header.attribute::<usize>("Header", "LinkedTypes")?.unwrap_or_default();
        let counts = header.attribute::<u64>("Header", COUNTS_ATTRIBUTE)?.unwrap_or_default();
        linked.retain(|&kind| counts.get(kind) != Some(&0));
        types::of(source, Some(&linked))
    }

    fn groups(&self, source: &Source, kind: usize) -> Result<Catalogue> {
        read(source, kind)
    }

    fn subhalos(&self, source: &Source, groups: Catalogue) -> Result<Catalogue> {
        let lists = Lists { lengths: "Subhalo/SubhaloLen", offsets: Some("Subhalo/SubhaloOffset"), place: 0 };
        subhalos::checked_by_type(source, groups, lists)
    }
}

fn read(source: &Source, kind: usize) -> Result<Catalogue> {
    let pieces = &source.pieces;
    let [lengths, types, offsets] =
        pieces.table(["Group/GroupLen", "Group/GroupLenType", "Group/GroupOffset"], RowCounts::GROUPS)?;
    let (lengths, sizes) = (lengths.counts(0)?, types.counts(kind)?);
    if let Some(group) = (0..sizes.len()).find(|&group| sizes[group] > lengths[group]) {
        return Err(damaged(source.path(), format!("GroupLenType exceeds GroupLen for group {group}")));
    }
    lengths::check_split(source, "Group/GroupLen", &lengths)?;
    let (ids, followed) = if sizes == lengths {
        (pieces.dataset("IDs/ID", Some(RowCounts::MEMBERS))?, Followed::All)
    } else {
        let [ids, types] = pieces.table(["IDs/ID", "IDs/Type"], RowCounts::MEMBERS)?;
        (ids, Followed::Typed(types, kind as u8))
    };
    let members = Members { followed, ..Members::new(source.path(), ids, &lengths, Some(offsets.counts(0)?))? };
    let masses = source.masses(Level::Groups, &sizes)?;
    let counts = Hdf5File::open(source.path())?.attribute::<u64>("Header", COUNTS_ATTRIBUTE)?;
    let particles_in_box = counts.and_then(|counts| counts.get(kind).copied());
    Ok(Catalogue { masses, particles_in_box, ..Catalogue::of_groups(source.path(), kind, sizes, members) })
}
