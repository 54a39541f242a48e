//! The particles that vote for a subhalo, and the count of their votes.

use std::ops::Range;

use rayon::prelude::*;

use crate::Result;
use crate::matching::input::{Catalogue, NO_GROUP};
use crate::matching::most_bound;

/// The particles in a core, as in GADGET-4.
const CORE: usize = 16;

/// The most bound dark-matter IDs of some subhalos.
#[derive(Default)]
pub struct Cores {
    pub subhalos: Vec<Core>,
    pub ids: Vec<u64>,
}

pub struct Core {
    pub node: u32,
    /// The dark-matter particles of the whole subhalo.
    pub size: u64,
    /// Where its IDs are in [`Cores::ids`].
    places: Range<usize>,
}

/// The subhalo of another output that a core votes for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Choice {
    /// Its row in its catalogue.
    pub row: u32,
    pub score: f32,
    /// Whether it holds half of the core or more.
    pub holds_most: bool,
}

impl Cores {
    /// Those of all the catalogue's rows, which are these `nodes`.
    pub fn read(catalogue: &Catalogue, nodes: Range<u32>) -> Result<Self> {
        let rows: Vec<u32> = (0..nodes.len() as u32).collect();
        let mut end = 0;
        let core = |(node, &size): (u32, &u64)| {
            let places = end..end + CORE.min(size as usize);
            end = places.end;
            Core { node, size, places }
        };
        let subhalos = nodes.zip(&catalogue.sizes).map(core).collect();
        Ok(Self { subhalos, ids: most_bound::read(catalogue, &rows, CORE)? })
    }

    /// The most bound ID of each, unless it has no dark matter.
    pub fn leaders(&self) -> impl Iterator<Item = Option<u64>> {
        self.subhalos.iter().map(|core| self.ids[core.places.clone()].first().copied())
    }

    pub fn filtered(&self, keep: impl Fn(u32) -> bool) -> Self {
        let mut kept = Self::default();
        for core in self.subhalos.iter().filter(|core| keep(core.node)) {
            let start = kept.ids.len();
            kept.ids.extend(&self.ids[core.places.clone()]);
            kept.subhalos.push(Core { places: start..kept.ids.len(), ..*core });
        }
        kept
    }

    /// Each core's choice, given the row in another catalogue of the subhalo that holds each ID.
    pub fn choose(&self, homes: &[u32]) -> Vec<Option<Choice>> {
        let weights = weights();
        self.subhalos.par_iter().map(|core| choose(&homes[core.places.clone()], &weights)).collect()
    }
}

fn weights() -> [f32; CORE] {
    std::array::from_fn(|rank| (1.0 / (1.0 + (rank as f64).sqrt())) as f32)
}

/// The highest score wins, and then the lowest row. A particle in no subhalo does not vote.
fn choose(homes: &[u32], weights: &[f32; CORE]) -> Option<Choice> {
    let mut best: Option<Choice> = None;
    for (rank, &row) in homes.iter().enumerate() {
        if row == NO_GROUP || homes[..rank].contains(&row) {
            continue;
        }
        let votes = homes.iter().zip(weights).filter(|&(&home, _)| home == row);
        let (score, count) = votes.fold((0.0, 0), |(score, count), (_, weight)| (score + weight, count + 1));
        if best.is_none_or(|best| score > best.score || (score == best.score && row < best.row)) {
            best = Some(Choice { row, score, holds_most: 2 * count >= homes.len() });
        }
    }
    best
}

#[cfg(test)]
mod tests {
    use super::*;

    fn winner(homes: &[u32]) -> Option<u32> {
        choose(homes, &weights()).map(|choice| choice.row)
    }

    #[test]
    fn the_most_bound_particle_outweighs_the_next_two_but_not_three() {
        // 1 against 0.5 + 0.414, and then + 0.366.
        assert_eq!(winner(&[7, 3, 3]), Some(7));
        assert_eq!(winner(&[7, 3, 3, 3]), Some(3));
    }

    #[test]
    fn unbound_particles_do_not_vote() {
        assert_eq!(winner(&[NO_GROUP, NO_GROUP, NO_GROUP, 5]), Some(5));
        assert_eq!(winner(&[NO_GROUP; 4]), None);
    }

    #[test]
    fn a_tie_goes_to_the_lower_row() {
        for homes in [[4, 9], [9, 4]] {
            assert_eq!(choose(&homes, &[1.0; CORE]).map(|choice| choice.row), Some(4));
        }
    }
}
