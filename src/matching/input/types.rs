//! Which particle types a catalogue's halos are followed by.

use super::members::DARK_MATTER;
use super::source::{Layout, Source};
use crate::Result;
use crate::catalogue::COUNTS_ATTRIBUTE;
use crate::ground::records::particles::{DARK_TYPES, GAS, STARS, TYPE_COUNT};

/// From the type that stays best with its halo to the worst.
const BY_LOYALTY: [usize; TYPE_COUNT] = [1, 2, 3, STARS, 5, 6, GAS];

pub struct Types {
    /// Type 1 or, in a run without it, the one that was linked in its place.
    pub main: usize,
    /// Other dark matter, stars and gas that the halos may have, the most loyal first.
    pub others: Vec<usize>,
}

impl Types {
    pub fn of(source: &Source) -> Result<Self> {
        if source.layout == Layout::Eagle {
            return Ok(Self { main: DARK_MATTER, others: vec![STARS, GAS] });
        }
        let lengths = source.pieces.dataset("Group/GroupLenType", None)?.counts_by_type()?;
        let is_held = |kind: usize| lengths.iter().any(|group| group[kind] > 0);
        let header = source.header()?;
        let linked = header.attribute::<usize>("Header", "LinkedTypes")?.unwrap_or_default();
        let counts = header.attribute::<u64>("Header", COUNTS_ATTRIBUTE)?.unwrap_or_default();
        let may_lead = |&kind: &usize| match source.layout {
            Layout::Own => {
                (linked.contains(&kind) && counts.get(kind) != Some(&0)) || (kind == DARK_MATTER && is_held(kind))
            }
            _ => DARK_TYPES.contains(&kind) && is_held(kind),
        };
        let main = BY_LOYALTY.into_iter().find(may_lead).unwrap_or(DARK_MATTER);
        let may_follow =
            |kind: usize| DARK_TYPES.contains(&kind) || [STARS, GAS].contains(&kind) || linked.contains(&kind);
        let others = BY_LOYALTY.into_iter().filter(|&kind| kind != main && may_follow(kind) && is_held(kind));
        Ok(Self { main, others: others.collect() })
    }
}
