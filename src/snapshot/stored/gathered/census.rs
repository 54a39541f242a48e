//! What can only be known by looking at every row. It is counted block by block, so ranks and threads can share it.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::lines::Text;
use super::mixture::{Mixture, octave_of};
use super::stream::{Reader, Stream};
use crate::Result;

/// Has a whole census taken, by whoever is there to help, and returns the tallies in order.
pub type Takers<'a> = &'a dyn Fn(&Census) -> Result<Vec<Tally>>;

/// Blocks grow with the snapshot, so that the tallies do not.
pub fn block_size(total: u64, least: u64) -> u64 {
    const MOST_BLOCKS: u64 = 1 << 18;
    (total / MOST_BLOCKS).max(least)
}

#[derive(Serialize, Deserialize)]
pub struct Census {
    pub subjects: Vec<(Vec<Stream>, Subject)>,
}

#[derive(Serialize, Deserialize)]
pub enum Subject {
    Types { mixture: Mixture, block_rows: u64 },
    Lines(Text),
}

/// The rows of one block that are of one type and one octave of mass, or the lines of one block.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Tally {
    pub subject: u64,
    pub block: u64,
    pub count: u32,
    pub kind: u16,
    pub octave: u16,
    pub lightest: f64,
    pub heaviest: f64,
}

impl Census {
    /// The tallies of one of several even shares. Those of all, one after another, are the same for any number.
    pub fn take(&self, share: usize, shares: usize) -> Result<Vec<Tally>> {
        let total: u64 = self.subjects.iter().map(|(_, subject)| subject.blocks()).sum();
        let [start, end] = [share, share + 1].map(|share| total * share as u64 / shares as u64);
        let (mut own, mut first) = (Vec::new(), 0);
        for (index, (_, subject)) in self.subjects.iter().enumerate() {
            own.push((index, start.saturating_sub(first)..end.saturating_sub(first).min(subject.blocks())));
            first += subject.blocks();
        }
        in_order(own.into_par_iter().map(|(index, blocks)| self.of_subject(index, blocks)).collect())
    }

    fn of_subject(&self, index: usize, blocks: Range<u64>) -> Result<Vec<Tally>> {
        let (streams, subject) = &self.subjects[index];
        let reader = Reader::new(streams);
        let blank = |block| Tally { subject: index as u64, block, ..Tally::default() };
        in_order(blocks.into_par_iter().map(|block| subject.tally(&reader, blank(block))).collect())
    }
}

/// Keeps the first error in the files, and not the first to be met.
fn in_order(parts: Vec<Result<Vec<Tally>>>) -> Result<Vec<Tally>> {
    Ok(parts.into_iter().collect::<Result<Vec<_>>>()?.concat())
}

impl Subject {
    fn blocks(&self) -> u64 {
        match self {
            Self::Types { mixture, block_rows } => mixture.rows.div_ceil(*block_rows),
            Self::Lines(text) => text.blocks(),
        }
    }

    fn tally(&self, reader: &Reader<'_>, blank: Tally) -> Result<Vec<Tally>> {
        match self {
            Self::Lines(text) => Ok(vec![Tally { count: text.line_ends(reader, blank.block)? as u32, ..blank }]),
            Self::Types { mixture, block_rows } => {
                let first = blank.block * block_rows;
                let (kinds, masses) = mixture.read(reader, &(first..mixture.rows.min(first + block_rows)))?;
                Ok(tally_types(&kinds, &masses, blank))
            }
        }
    }
}

fn tally_types(kinds: &[u8], masses: &[f64], blank: Tally) -> Vec<Tally> {
    let mut tallies: Vec<Tally> = Vec::new();
    let mut add = |kind: u8, mass: f64, count: usize| {
        let (kind, octave) = (kind.into(), octave_of(mass));
        let place =
            tallies.iter().position(|tally| (tally.kind, tally.octave) == (kind, octave)).unwrap_or_else(|| {
                tallies.push(Tally { kind, octave, lightest: mass, heaviest: mass, ..blank });
                tallies.len() - 1
            });
        let tally = &mut tallies[place];
        (tally.lightest, tally.heaviest) = (tally.lightest.min(mass), tally.heaviest.max(mass));
        tally.count += count as u32;
    };
    // Most blocks are of one type and one mass. With no early exit, these loops vectorise.
    let is_uniform = kinds.iter().fold(0, |bits, kind| bits | (kind ^ kinds[0])) == 0
        && masses.iter().fold(0, |bits, mass| bits | (mass.to_bits() ^ masses[0].to_bits())) == 0;
    if is_uniform {
        add(kinds[0], masses[0], kinds.len());
    } else {
        kinds.iter().zip(masses).for_each(|(&kind, &mass)| add(kind, mass, 1));
    }
    tallies
}
