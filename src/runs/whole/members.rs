//! The members of every type, in the order of our `/IDs`: by group, then by subhalo, and the unbound last.

use super::tables::{Tables, is_in_snapshot_order, tables};
use crate::Result;
use crate::ground::records::halo::{Member, Source as Place};
use crate::ground::records::particles::TYPE_COUNT;
use crate::runs::catalogue::Level;
use crate::runs::files::faults::damaged;
use crate::runs::source::Source;

/// The [`tables`] with their members and, if those are rows of the snapshot, its counts.
pub fn with_members(source: &Source) -> Result<Tables> {
    let mut tables = tables(source)?;
    let main = source.open(Level::Groups)?;
    if is_in_snapshot_order(source)? {
        interleave_types(source, &mut tables)?;
    } else {
        let ids = main.members.ids.gather::<u64>(&main.members.spans)?;
        tables.rows.members = ids.into_iter().map(|id| Member { id, ..Member::default() }).collect();
    }
    if tables.rows.members.len() as u64 != tables.rows.halos.iter().map(|halo| halo.members).sum::<u64>() {
        return Err(damaged(source.path(), "the groups' lengths do not add up to their members"));
    }
    Ok(tables)
}

fn interleave_types(source: &Source, Tables { header, rows, .. }: &mut Tables) -> Result<()> {
    let mut by_type = Vec::new();
    for kind in 0..TYPE_COUNT {
        let mut members = Vec::new();
        if let Some(groups) = source.layout.groups_by_other_type(source, kind)? {
            let (ids, spans) = (&groups.members.ids, &groups.members.spans);
            header.snapshot_counts[kind] = ids.rows();
            let places = spans.iter().cloned().flatten().map(|row| Place::new(kind, row));
            members.extend(ids.gather(spans)?.into_iter().zip(places).map(|(id, source)| Member { id, source }));
        } else if rows.structures.iter().any(|structure| structure.members_by_type[kind] > 0) {
            return Err(damaged(source.path(), format!("its snapshot has no IDs of the members of type {kind}")));
        }
        by_type.push(members.into_iter());
    }

    let mut subhalos = rows.subhalos.iter();
    for structure in &rows.structures {
        let mut unbound = structure.members_by_type;
        let mut take = |lengths: [u64; TYPE_COUNT]| {
            for (members, length) in by_type.iter_mut().zip(lengths) {
                rows.members.extend(members.take(length as usize));
            }
        };
        for subhalo in subhalos.by_ref().take(structure.subhalos as usize) {
            take(subhalo.members_by_type);
            for (left, bound) in unbound.iter_mut().zip(subhalo.members_by_type) {
                let fault = || damaged(source.path(), "GroupLenType and SubhaloLenType disagree");
                *left = left.checked_sub(bound).ok_or_else(fault)?;
            }
        }
        take(unbound);
    }
    Ok(())
}
