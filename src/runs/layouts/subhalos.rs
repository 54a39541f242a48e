//! Turns a catalogue of groups into one of their subhalos.
//!
//! In every layout a group's list is its subhalos end to end, and then what is bound to none. So the lengths are
//! enough, and the offsets, which some layouts lack and others overflow, only serve to check them.

use std::ops::Range;

use super::lengths;
use crate::runs::catalogue::{Catalogue, Level};
use crate::runs::files::faults::damaged;
use crate::runs::members::{Followed, Members, NO_GROUP};
use crate::runs::source::Source;
use crate::{Error, Result};

/// The datasets that give the rows which each subhalo has in the member list.
pub struct Lists {
    pub lengths: &'static str,
    pub offsets: Option<&'static str>,
    /// The column of both.
    pub place: usize,
}

/// The members of `groups` are not [`Followed::Labelled`].
pub fn of(source: &Source, groups: Catalogue, lists: Lists) -> Result<Catalogue> {
    let (path, column) = (source.path(), |name, place| source.pieces.dataset(name, None)?.counts(place));
    let counts_name = source.layout.schema().subhalo_counts;
    let counts = column(counts_name, 0)?;
    if counts.is_empty() && !groups.sizes.is_empty() {
        let remedy = "make it with `matchmaker find --format hdf5 --subhalos`, or leave out --subhalos";
        return Err(Error::in_file(path, "this catalogue has no subhalos", remedy));
    }
    let lengths = column(lists.lengths, lists.place)?;
    let total = counts.iter().copied().fold(0, u64::saturating_add);
    if counts.len() != groups.sizes.len() || total != lengths.len() as u64 {
        let (name, rows) = (lists.lengths, lengths.len());
        let cause = format!("{counts_name} does not account for the groups and the {rows} rows of {name}");
        return Err(damaged(path, cause));
    }
    if lengths.len() >= NO_GROUP as usize {
        return Err(Error::in_file(path, "there are 2^32 subhalos or more", "use a catalogue of larger groups"));
    }
    let hosts: Vec<u32> =
        (0..).zip(&counts).flat_map(|(group, &count)| std::iter::repeat_n(group, count as usize)).collect();
    let spans = spans(source, &groups.members, &hosts, &lengths)?;
    if let Some(offsets) = lists.offsets {
        lengths::check_offsets(source, lists.lengths, &spans, offsets, lists.place)?;
    }

    let Members { ids, followed, .. } = groups.members;
    let sizes = match &followed {
        Followed::Marked(marks) => spans.iter().map(|span| count_marks(marks, span)).collect(),
        Followed::Typed(..) => column("Subhalo/SubhaloLenType", groups.kind)?,
        _ => lengths,
    };
    if sizes.len() != spans.len() || sizes.iter().zip(&spans).any(|(&size, span)| size > span.end - span.start) {
        return Err(damaged(path, "SubhaloLenType does not agree with SubhaloLen"));
    }
    Ok(Catalogue {
        level: Level::Subhalos,
        masses: source.masses(Level::Subhalos, &sizes)?,
        sizes,
        members: Members { ids, spans, followed },
        hosts: Some(hosts),
        ..groups
    })
}

/// [`of`] for a layout that also splits each subhalo's length by type.
pub fn checked_by_type(source: &Source, groups: Catalogue, lists: Lists) -> Result<Catalogue> {
    let subhalos = of(source, groups, lists)?;
    let name = source.layout.schema().subhalos.lengths;
    let totals = source.pieces.dataset(name, None)?.counts(0)?;
    if !totals.is_empty() {
        lengths::check_split(source, name, &totals)?;
    }
    Ok(subhalos)
}

fn count_marks(marks: &[bool], span: &Range<u64>) -> u64 {
    marks[span.start as usize..span.end as usize].iter().map(|&mark| u64::from(mark)).sum()
}

fn spans(source: &Source, groups: &Members, hosts: &[u32], lengths: &[u64]) -> Result<Vec<Range<u64>>> {
    let mut spans = Vec::with_capacity(lengths.len());
    let mut end = 0;
    for (&host, &length) in hosts.iter().zip(lengths) {
        let within = &groups.spans[host as usize];
        let start = end.max(within.start);
        end = start + length;
        if end > within.end {
            return Err(damaged(source.path(), format!("the subhalos of group {host} have more members than it has")));
        }
        spans.push(start..end);
    }
    Ok(spans)
}
