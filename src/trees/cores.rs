//! The particles that vote for a subhalo, and the count of their votes.

use std::ops::Range;

use rayon::prelude::*;

use crate::Result;
use crate::ground::algorithms::buckets;
use crate::ground::records::particles::{GAS, STARS};
use crate::runs::most_bound;
use crate::runs::{Catalogue, Level, NO_GROUP};

/// The particles in a core, as in GADGET-4.
const CORE: usize = 16;

/// The particles that vote for some subhalos. A particle is its type and its ID.
#[derive(Default)]
pub struct Cores {
    pub subhalos: Vec<Core>,
    pub ids: Vec<u64>,
    /// The type of each.
    pub kinds: Vec<u8>,
}

pub struct Core {
    pub node: u32,
    /// The particles of the main type in the whole subhalo.
    pub size: u64,
    /// Where its IDs are in [`Cores::ids`].
    pub places: Range<usize>,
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

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Particle {
    pub id: u64,
    pub kind: u8,
}

/// The most bound particles of one type in some of a catalogue's rows.
struct Candidates {
    kind: u8,
    /// Row `r` has `ids[starts[r]..starts[r + 1]]`.
    starts: Vec<usize>,
    ids: Vec<u64>,
}

impl Candidates {
    fn read(catalogue: &Catalogue, is_wanted: impl Fn(usize) -> bool) -> Result<Self> {
        let count = |row: usize| if is_wanted(row) { CORE.min(catalogue.sizes[row] as usize) } else { 0 };
        let all = 0..catalogue.sizes.len();
        let rows: Vec<u32> = all.clone().filter(|&row| count(row) > 0).map(|row| row as u32).collect();
        let ids = most_bound(catalogue, &rows, CORE)?;
        let candidates = Self { kind: catalogue.kind as u8, starts: buckets::starts(all.map(count)), ids };
        // A stretch of a file that was lost reads as one ID over and over.
        for &row in rows.iter().filter(|_| !may_share_ids(catalogue.kind)) {
            if let Some(pair) = candidates.of(row as usize).windows(2).find(|pair| pair[0] == pair[1]) {
                return Err(catalogue.listed_twice(pair[0], [row; 2]));
            }
        }
        Ok(candidates)
    }

    fn of(&self, row: usize) -> &[u64] {
        &self.ids[self.starts[row]..self.starts[row + 1]]
    }
}

/// Some codes give one ID to all that a particle of gas has split into, and to the stars that those become.
pub fn may_share_ids(kind: usize) -> bool {
    kind == GAS || kind == STARS
}

impl Cores {
    /// Those of all the rows, which are these `nodes`. There is a catalogue for each type, the most loyal first.
    ///
    /// In a subhalo, stars take turns with dark matter and go first, since they are the last to be stripped. That needs
    /// no binding order across types, which most layouts lack. Other types only fill the places that are left.
    pub fn read(catalogues: &[Catalogue], nodes: Range<u32>) -> Result<Self> {
        let main = &catalogues[0];
        let takes_turns = |kind: usize| kind == STARS && main.kind != STARS && main.level == Level::Subhalos;
        let mut by_type: Vec<Candidates> = Vec::new();
        for catalogue in catalogues {
            let has_room = |row: usize| by_type.iter().map(|earlier| earlier.of(row).len()).sum::<usize>() < CORE;
            by_type.push(Candidates::read(catalogue, |row| takes_turns(catalogue.kind) || has_room(row))?);
        }
        let mut cores = Self::default();
        // Each candidate's turn, and itself.
        let mut queue: Vec<(usize, Particle)> = Vec::new();
        for (row, node) in nodes.enumerate() {
            queue.clear();
            let mut next_turn = 1;
            for candidates in &by_type {
                let (kind, ids) = (candidates.kind, candidates.of(row));
                let first_turn = match usize::from(kind) {
                    kind if takes_turns(kind) => 0,
                    GAS if main.kind != GAS => next_turn.max(2 * CORE),
                    _ => next_turn,
                };
                queue.extend((first_turn..).step_by(2).zip(ids.iter().map(|&id| Particle { id, kind })));
                next_turn += if first_turn == next_turn { 2 * ids.len() } else { 0 };
            }
            queue.sort_by_key(|&(turn, _)| turn);
            let start = cores.ids.len();
            for &(_, Particle { id, kind }) in queue.iter().take(CORE) {
                cores.ids.push(id);
                cores.kinds.push(kind);
            }
            cores.subhalos.push(Core { node, size: main.sizes[row], places: start..cores.ids.len() });
        }
        Ok(cores)
    }

    pub fn particles(&self, core: &Core) -> impl Iterator<Item = Particle> {
        core.places.clone().map(|place| Particle { id: self.ids[place], kind: self.kinds[place] })
    }

    pub fn filtered(&self, keep: impl Fn(u32) -> bool) -> Self {
        let mut kept = Self::default();
        for core in self.subhalos.iter().filter(|core| keep(core.node)) {
            let start = kept.ids.len();
            kept.ids.extend(&self.ids[core.places.clone()]);
            kept.kinds.extend(&self.kinds[core.places.clone()]);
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
