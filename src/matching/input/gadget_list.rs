//! The member list that AREPO writes with `FOF_STOREIDS`, which makes the snapshot needless.
//!
//! It goes by group, subhalo, particle type and binding energy, with a group's unbound members last. So the lengths by
//! type tell each member's type.

use super::catalogue::Catalogue;
use super::faults::damaged;
use super::members::{Followed, Members};
use super::pieces::RowCounts;
use super::source::Source;
use crate::Result;
use crate::ground::records::particles::TYPE_COUNT;

const LIST: &str = "IDs/ID";

type ByType = [u64; TYPE_COUNT];

pub fn is_there(source: &Source) -> Result<bool> {
    if source.pieces.dataset(LIST, None)?.rows() > 0 {
        return Ok(true);
    }
    // With no groups there is no list either, and only the build's options tell.
    let header = source.header()?;
    Ok(header.scalar::<u64>("Header", "Ngroups_Total")? == Some(0) && header.has_attribute("Config", "FOF_STOREIDS"))
}

pub fn read(source: &Source, kind: usize) -> Result<Catalogue> {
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
    let masses = source.masses("Group/GroupMass", sizes.len())?;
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
