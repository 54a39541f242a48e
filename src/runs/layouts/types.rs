//! The particle types that halos are followed by, in a catalogue that counts their members by type.

use crate::Result;
use crate::ground::records::particles::{DARK_TYPES, GAS, STARS, TYPE_COUNT};
use crate::runs::members::DARK_MATTER;
use crate::runs::source::{Source, Types};

/// From the type that stays best with its halo to the worst.
const BY_LOYALTY: [usize; TYPE_COUNT] = [1, 2, 3, STARS, 5, 6, GAS];

/// `linked` has the types that the snapshot has and that were linked, if the header records them.
pub fn of(source: &Source, linked: Option<&[usize]>) -> Result<Types> {
    let lengths = source.pieces.dataset("Group/GroupLenType", None)?.counts_by_type()?;
    let is_held = |kind: usize| lengths.iter().any(|group| group[kind] > 0);
    let may_lead = |&kind: &usize| match linked {
        Some(linked) => linked.contains(&kind) || (kind == DARK_MATTER && is_held(kind)),
        None => DARK_TYPES.contains(&kind) && is_held(kind),
    };
    let main = BY_LOYALTY.into_iter().find(may_lead).unwrap_or(DARK_MATTER);
    let may_follow =
        |kind: usize| [&DARK_TYPES, &[STARS, GAS][..], linked.unwrap_or_default()].concat().contains(&kind);
    let others = BY_LOYALTY.into_iter().filter(|&kind| kind != main && may_follow(kind) && is_held(kind));
    Ok(Types { main, others: others.collect() })
}
