//! The member list that AREPO writes with `FOF_STOREIDS`, which makes the snapshot needless.
//!
//! It goes by group, subhalo, particle type and binding energy, with a group's unbound members last. So the lengths by
//! type tell each member's type.

use crate::Result;
use crate::ground::files::hdf5_io::Hdf5File;
use crate::ground::records::particles::TYPE_COUNT;
use crate::runs::catalogue::{Catalogue, Level};
use crate::runs::files::faults::damaged;
use crate::runs::files::pieces::{Pieces, RowCounts};
use crate::runs::layouts::subhalos::{self, Lists};
use crate::runs::layouts::types;
use crate::runs::members::{Followed, Members};
use crate::runs::source::{Layout, Source, Types};

const LIST: &str = "IDs/ID";

type ByType = [u64; TYPE_COUNT];

pub fn is_there(header: &Hdf5File, pieces: &Pieces) -> Result<bool> {
    if pieces.dataset(LIST, None)?.rows() > 0 {
        return Ok(true);
    }
    // With no groups there is no list either, and only the build's options tell.
    Ok(header.scalar::<u64>("Header", "Ngroups_Total")? == Some(0) && header.has_attribute("Config", "FOF_STOREIDS"))
}

pub struct Listed;

impl Layout for Listed {
    fn types(&self, source: &Source) -> Result<Types> {
        types::of(source, None)
    }

    fn groups(&self, source: &Source, kind: usize) -> Result<Catalogue> {
        read(source, kind)
    }

    fn subhalos(&self, source: &Source, groups: Catalogue) -> Result<Catalogue> {
        subhalos::checked_by_type(source, groups, Lists { lengths: "Subhalo/SubhaloLen", offsets: None, place: 0 })
    }
}

fn read(source: &Source, kind: usize) -> Result<Catalogue> {
    let [lengths, by_type] = source.pieces.table(["Group/GroupLen", "Group/GroupLenType"], RowCounts::GROUPS)?;
    let (lengths, by_type) = (lengths.counts(0)?, by_type.counts_by_type()?);
    let ids = source.pieces.dataset(LIST, None)?;
    let total = lengths.iter().copied().fold(0, u64::saturating_add);
    if total != ids.rows() {
        return Err(damaged(source.path(), format!("{LIST} has {} rows, but GroupLen adds up to {total}", ids.rows())));
    }
    let sizes: Vec<u64> = by_type.iter().map(|group| group[kind]).collect();
    let mut members = Members::new(source.path(), ids, &lengths, None)?;
    if sizes != lengths {
        members.followed = Followed::Marked(marks(source, &lengths, &by_type, kind)?);
    }
    let masses = source.masses(Level::Groups, &sizes)?;
    Ok(Catalogue { masses, ..Catalogue::of_groups(source.path(), kind, sizes, members) })
}

/// Whether each row of the list is of this type.
fn marks(source: &Source, lengths: &[u64], groups: &[ByType], kind: usize) -> Result<Vec<bool>> {
    let counts = source.pieces.dataset("Group/GroupNsubs", None)?.counts(0)?;
    let subhalos = source.pieces.dataset("Subhalo/SubhaloLenType", None)?.counts_by_type()?;
    let (mut marks, mut subhalos) = (Vec::new(), subhalos.iter());
    let mut mark = |run: &ByType| {
        (0..TYPE_COUNT).for_each(|own| marks.extend(std::iter::repeat_n(own == kind, run[own] as usize)));
    };
    for (group, (&length, mut unbound)) in lengths.iter().zip(groups.iter().copied()).enumerate() {
        let fault =
            || damaged(source.path(), format!("GroupLen, GroupLenType and SubhaloLenType disagree for group {group}"));
        if unbound.into_iter().fold(0, u64::saturating_add) != length {
            return Err(fault());
        }
        for subhalo in subhalos.by_ref().take(counts.get(group).map_or(0, |&count| count as usize)) {
            for (left, &bound) in unbound.iter_mut().zip(subhalo) {
                *left = left.checked_sub(bound).ok_or_else(fault)?;
            }
            mark(subhalo);
        }
        mark(&unbound);
    }
    Ok(marks)
}
