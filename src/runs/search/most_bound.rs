//! Reads the IDs of the most bound followed particles of many groups.

use std::ops::Range;

use super::homes::{Repeats, homes};
use crate::ground::algorithms::id_index::IdIndex;
use crate::runs::catalogue::Catalogue;
use crate::runs::members::{Followed, NO_GROUP};
use crate::{Error, Result};

/// Where members of all types are mixed, one round of the search reads this many for each core particle.
const SEARCH_FACTOR: u64 = 3;
/// A round may also read this many in all, so that a few galaxies with many stars to skip do not take many rounds.
const SEARCH_FLOOR: u64 = 1 << 18;

/// The first `n_bound` IDs of each of the ascending `groups` in turn, or all that it has if that is fewer.
pub fn most_bound(catalogue: &Catalogue, groups: &[u32], n_bound: usize) -> Result<Vec<u64>> {
    let mut end = 0;
    let start = |&group: &u32| {
        let places = end..end + n_bound.min(catalogue.sizes[group as usize] as usize);
        end = places.end;
        Search { group, rows: catalogue.members.spans[group as usize].clone(), places }
    };
    let searches: Vec<_> = groups.iter().map(start).filter(|search| !search.places.is_empty()).collect();
    if !matches!(catalogue.members.followed, Followed::All) {
        return search_mixed_lists(catalogue, searches, end);
    }
    let rows = |search: &Search| search.rows.start..search.rows.start + search.places.len() as u64;
    catalogue.members.ids.gather(&searches.iter().map(rows).collect::<Vec<_>>())
}

/// A core that is not complete yet.
struct Search {
    group: u32,
    /// The rows of the member list that are still to be read.
    rows: Range<u64>,
    /// The places among the cores' IDs that are still to be filled.
    places: Range<usize>,
}

/// Reads down each group's list, a window at a time, until its places among the `total` are filled.
fn search_mixed_lists(catalogue: &Catalogue, mut searches: Vec<Search>, total: usize) -> Result<Vec<u64>> {
    let mut cores = vec![0; total];
    let budget = (SEARCH_FACTOR * total as u64).max(SEARCH_FLOOR);
    while !searches.is_empty() {
        let width = budget / searches.len() as u64;
        let windows: Vec<_> =
            searches.iter().map(|search| search.rows.start..search.rows.end.min(search.rows.start + width)).collect();
        let mut members = followed_in(catalogue, &searches, &windows)?;
        for (search, window) in searches.iter_mut().zip(&windows) {
            search.rows.start = window.end;
            for id in members.by_ref().take((window.end - window.start) as usize).flatten() {
                if let Some(place) = search.places.next() {
                    cores[place] = id;
                }
            }
        }
        searches.retain(|search| !search.places.is_empty());
        if let Some(search) = searches.iter().find(|search| search.rows.is_empty()) {
            let (noun, group, size) = (catalogue.level.noun(), search.group, catalogue.sizes[search.group as usize]);
            let cause =
                format!("{noun} {group} should have {size} {}, but its member list has fewer", catalogue.particles());
            return Err(Error::damaged(
                &catalogue.path,
                cause,
                "the file may be damaged: check that all the files are complete and from one run",
            ));
        }
    }
    Ok(cores)
}

/// For each row of `windows` in turn, its ID if it is of the followed type.
fn followed_in(
    catalogue: &Catalogue,
    searches: &[Search],
    windows: &[Range<u64>],
) -> Result<impl Iterator<Item = Option<u64>> + use<>> {
    let ids: Vec<u64> = catalogue.members.ids.gather(windows)?;
    let is_followed: Vec<bool> = if let Followed::Typed(types, kind) = &catalogue.members.followed {
        types.gather::<u8>(windows)?.iter().map(|own| own == kind).collect()
    } else if let Followed::Marked(marks) = &catalogue.members.followed {
        windows.iter().cloned().flatten().map(|row| marks[row as usize]).collect()
    } else {
        // The list has no types, but the stream of members has nothing but the followed one.
        let owners = searches.iter().zip(windows).flat_map(|(search, window)| window.clone().map(|_| search.group));
        let owners: Vec<_> = owners.collect();
        let index = IdIndex::new(ids.clone())
            .map_err(|(id, places)| catalogue.listed_twice(id, places.map(|place| owners[place])))?;
        let homes = homes(&index, catalogue, Some, Repeats::AmongVoters)?;
        if let Some(row) = (0..ids.len()).find(|&row| homes[row] != NO_GROUP && homes[row] != owners[row]) {
            return Err(catalogue.listed_twice(ids[row], [owners[row], homes[row]]));
        }
        homes.into_iter().map(|home| home != NO_GROUP).collect()
    };
    Ok(ids.into_iter().zip(is_followed).map(|(id, is_followed)| is_followed.then_some(id)))
}
