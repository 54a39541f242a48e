//! The most bound dark-matter IDs of each eligible halo: all that is held of a run's particles.

use crate::Result;
use crate::ground::algorithms::id_index::IdIndex;
use crate::runs::Catalogue;
use crate::runs::most_bound;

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
    pub fn read(catalogue: Catalogue, n_bound: usize) -> Result<Self> {
        let sizes = (0..).zip(&catalogue.sizes);
        let groups: Vec<u32> = sizes.filter(|&(_, &size)| size >= n_bound as u64).map(|(group, _)| group).collect();
        let ids = most_bound(&catalogue, &groups, n_bound)?;
        let index = IdIndex::new(ids)
            .map_err(|(id, places)| catalogue.listed_twice(id, places.map(|place| groups[place / n_bound])))?;
        Ok(Self { catalogue, groups, index, n_bound })
    }

    /// The number of a group's core, if it is eligible.
    pub fn core_of(&self, group: u32) -> Option<usize> {
        self.groups.binary_search(&group).ok()
    }
}
