//! The most bound dark-matter IDs of each eligible halo: all that is held of a run's particles.

use std::ops::Range;

use super::id_index::IdIndex;
use super::input::{self, Catalogue, DarkMatter, NO_GROUP, Source};
use super::{IdMap, votes};
use crate::{Error, Result};

/// Where members of all types are mixed, one round of the search reads this many for each core particle.
const SEARCH_FACTOR: u64 = 3;
/// A round may also read this many in all, so that a few galaxies with many stars to skip do not take many rounds.
const SEARCH_FLOOR: u64 = 1 << 18;

/// A catalogue with its cores.
pub struct Cores {
    pub catalogue: Catalogue,
    /// The eligible groups, in ascending order.
    pub groups: Vec<u32>,
    /// The `n_bound` IDs of each of `groups` in turn.
    pub index: IdIndex,
    pub n_bound: usize,
}

impl Cores {
    pub fn read(source: &Source, n_bound: usize) -> Result<Self> {
        let catalogue = input::open(source)?;
        let sizes = (0..).zip(&catalogue.sizes);
        let groups: Vec<u32> = sizes.filter(|&(_, &size)| size >= n_bound as u64).map(|(group, _)| group).collect();
        let ids = match catalogue.members.dark_matter {
            DarkMatter::All => {
                let starts = groups.iter().map(|&group| catalogue.members.spans[group as usize].start);
                catalogue.members.ids.gather(&starts.map(|start| start..start + n_bound as u64).collect::<Vec<_>>())?
            }
            _ => search_mixed_lists(&catalogue, &groups, n_bound)?,
        };
        let index = IdIndex::new(ids)
            .map_err(|(id, places)| catalogue.listed_twice(id, places.map(|place| groups[place / n_bound])))?;
        Ok(Self { catalogue, groups, index, n_bound })
    }

    /// The number of a group's core, if it is eligible.
    pub fn core_of(&self, group: u32) -> Option<usize> {
        self.groups.binary_search(&group).ok()
    }
}

/// A core that is not complete yet.
struct Search {
    group: u32,
    /// The rows of the member list that are still to be read.
    rows: Range<u64>,
    /// The places among the cores' IDs that are still to be filled.
    places: Range<usize>,
}

/// Reads down each group's list, a window at a time, until it has met `n_bound` dark-matter particles.
fn search_mixed_lists(catalogue: &Catalogue, groups: &[u32], n_bound: usize) -> Result<Vec<u64>> {
    let mut cores = vec![0; groups.len() * n_bound];
    let budget = (SEARCH_FACTOR * cores.len() as u64).max(SEARCH_FLOOR);
    let start = |(core, &group): (usize, &u32)| {
        let rows = catalogue.members.spans[group as usize].clone();
        Search { group, rows, places: core * n_bound..(core + 1) * n_bound }
    };
    let mut searches: Vec<_> = groups.iter().enumerate().map(start).collect();
    while !searches.is_empty() {
        let width = budget / searches.len() as u64;
        let windows: Vec<_> =
            searches.iter().map(|search| search.rows.start..search.rows.end.min(search.rows.start + width)).collect();
        let mut members = dark_matter_in(catalogue, &searches, &windows)?;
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
            let (group, size) = (search.group, catalogue.sizes[search.group as usize]);
            let cause =
                format!("group {group} should have {size} dark-matter particles, but its member list has fewer");
            return Err(Error::in_file(&catalogue.path, cause, "check that all the files are from one run"));
        }
    }
    Ok(cores)
}

/// For each row of `windows` in turn, its ID if it is dark matter.
fn dark_matter_in(
    catalogue: &Catalogue,
    searches: &[Search],
    windows: &[Range<u64>],
) -> Result<impl Iterator<Item = Option<u64>> + use<>> {
    let ids: Vec<u64> = catalogue.members.ids.gather(windows)?;
    let is_dark: Vec<bool> = if let DarkMatter::Typed(types) = &catalogue.members.dark_matter {
        types.gather(windows)?.into_iter().map(DarkMatter::is_type).collect()
    } else {
        // The list has no types, but the stream of members has nothing but dark matter.
        let owners = searches.iter().zip(windows).flat_map(|(search, window)| window.clone().map(|_| search.group));
        let owners: Vec<_> = owners.collect();
        let index = IdIndex::new(ids.clone())
            .map_err(|(id, places)| catalogue.listed_twice(id, places.map(|place| owners[place])))?;
        let homes = votes::homes(&index, catalogue, IdMap::Same)?;
        if let Some(row) = (0..ids.len()).find(|&row| homes[row] != NO_GROUP && homes[row] != owners[row]) {
            return Err(catalogue.listed_twice(ids[row], [owners[row], homes[row]]));
        }
        homes.into_iter().map(|home| home != NO_GROUP).collect()
    };
    Ok(ids.into_iter().zip(is_dark).map(|(id, is_dark)| is_dark.then_some(id)))
}
