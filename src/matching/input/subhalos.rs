//! Turns a catalogue of groups into one of their subhalos.
//!
//! In every layout a group's list is its subhalos end to end, and then what is bound to none. So the lengths are
//! enough, and the offsets, which some layouts lack and others overflow, only serve to check them.

use std::ops::Range;

use super::catalogue::{Catalogue, Level};
use super::faults::damaged;
use super::members::{Followed, Members, NO_GROUP};
use super::source::{Layout, Source};
use super::{eagle_labels, gadget_list, lengths};
use crate::{Error, Result};

const LENGTHS: &str = "Subhalo/SubhaloLen";

/// The dataset with the number of subhalos in each group.
fn counts_name(source: &Source) -> &'static str {
    if source.layout == Layout::Eagle { "FOF/NumOfSubhalos" } else { "Group/GroupNsubs" }
}

/// Whether subhalos were looked for. A catalogue with no groups does not tell.
pub fn were_sought(source: &Source) -> Result<Option<bool>> {
    if source.pieces.dataset(counts_name(source), None)?.rows() > 0 {
        return Ok(Some(true));
    }
    let lengths = if source.layout == Layout::Eagle { "FOF/GroupLength" } else { "Group/GroupLenType" };
    Ok((source.pieces.dataset(lengths, None)?.rows() > 0).then_some(false))
}

pub fn of(source: &Source, groups: Catalogue) -> Result<Catalogue> {
    let (path, column) = (source.path(), |name, place| source.pieces.dataset(name, None)?.counts(place));
    let counts = column(counts_name(source), 0)?;
    if counts.is_empty() && !groups.sizes.is_empty() {
        let remedy = "make it with `matchmaker find --format hdf5 --subhalos`, or leave out --subhalos";
        return Err(Error::in_file(path, "this catalogue has no subhalos", remedy));
    }
    // The rows that each has in the member list.
    let (kind, has_list) = (groups.kind, source.layout != Layout::Gadget || gadget_list::is_there(source)?);
    let (name, place) = match source.layout {
        Layout::Eagle => ("Subhalo/SubLength", 0),
        _ if has_list => (LENGTHS, 0),
        _ => ("Subhalo/SubhaloLenType", kind),
    };
    let lengths = column(name, place)?;
    let total = counts.iter().fold(0_u64, |sum, &count| sum.saturating_add(count));
    if counts.len() != groups.sizes.len() || total != lengths.len() as u64 {
        let (counts, rows) = (counts_name(source), lengths.len());
        return Err(damaged(path, format!("{counts} does not account for the groups and the {rows} rows of {name}")));
    }
    if lengths.len() >= NO_GROUP as usize {
        return Err(Error::in_file(path, "there are 2^32 subhalos or more", "use a catalogue of larger groups"));
    }
    let hosts: Vec<u32> =
        (0..).zip(&counts).flat_map(|(group, &count)| std::iter::repeat_n(group, count as usize)).collect();
    let spans = spans(source, &groups.members, &hosts, &lengths)?;
    match source.layout {
        Layout::Own => lengths::check_offsets(source, name, &spans, "Subhalo/SubhaloOffset", 0)?,
        Layout::Gadget if !has_list => lengths::check_offsets(source, name, &spans, "Subhalo/SubhaloOffsetType", kind)?,
        _ => {}
    }
    let totals = if has_list { lengths.clone() } else { column(LENGTHS, 0)? };
    if source.layout != Layout::Eagle && !totals.is_empty() {
        lengths::check_split(source, LENGTHS, &totals)?;
    }

    let followed = match &groups.members.followed {
        Followed::Labelled(labelled) => Followed::Marked(eagle_labels::marks(labelled, &groups.members)?),
        _ => groups.members.followed,
    };
    let sizes = match &followed {
        Followed::Marked(marks) => {
            let count = |span: &Range<u64>| {
                marks[span.start as usize..span.end as usize].iter().map(|&mark| u64::from(mark)).sum()
            };
            spans.iter().map(count).collect()
        }
        Followed::Typed(..) => column("Subhalo/SubhaloLenType", kind)?,
        _ => lengths,
    };
    if sizes.len() != spans.len() || sizes.iter().zip(&spans).any(|(&size, span)| size > span.end - span.start) {
        return Err(damaged(path, "SubhaloLenType does not agree with SubhaloLen"));
    }
    let masses = if source.layout == Layout::Eagle { "Subhalo/Mass" } else { "Subhalo/SubhaloMass" };
    Ok(Catalogue {
        level: Level::Subhalos,
        masses: source.masses(masses, sizes.len())?,
        sizes,
        members: Members { ids: groups.members.ids, spans, followed },
        hosts: Some(hosts),
        ..groups
    })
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
