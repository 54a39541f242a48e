//! Where each ID is in the snapshot. A hash of the ID chooses the rank that knows.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use rayon::prelude::*;

use super::shares::{Shares, Stored, vanished};
use crate::comm::World;
use crate::domain::queries::{ask, tell};
use crate::ground::algorithms::hashing::mixed;
use crate::ground::algorithms::sorting::{key_of, word};
use crate::ground::records::halo::{Member, Source};
use crate::ground::records::particles::DARK_TYPES;
use crate::ground::system::memory;
use crate::{Error, Result};

pub struct Directory {
    names: Vec<Member>,
    /// Open addressing. A slot is 0, or a word of some bits of the hash and one more than a place in `names`.
    slots: Vec<AtomicU64>,
    /// The least ID that two particles of one type have, and that type.
    pub duplicate: Option<(u64, usize)>,
    pub shared: SharedIds,
}

/// A bit for each pair of types that have an ID in common.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct SharedIds(pub u64);

impl SharedIds {
    fn of(a: usize, b: usize) -> Self {
        Self(1 << (8 * a + b) | 1 << (8 * b + a))
    }

    /// Whether an ID that was of one type, and is now of the other, can be taken for the same particle.
    fn allow_change(self, from: usize, to: usize) -> bool {
        let is_dark = DARK_TYPES.contains(&from) || DARK_TYPES.contains(&to);
        self.0 & if is_dark { u64::MAX } else { Self::of(from, to).0 } == 0
    }
}

/// By the low half of the hash, since the high half chooses the slot.
pub(super) fn keeper_of(id: u64, ranks: usize) -> usize {
    ((mixed(id) as u32 as u64 * ranks as u64) >> 32) as usize
}

/// What filling some of the slots has met.
#[derive(Default)]
struct Clashes {
    duplicate: Option<(u64, usize)>,
    shared: u64,
}

impl Clashes {
    fn joined(self, other: Self) -> Self {
        Self { duplicate: self.duplicate.into_iter().chain(other.duplicate).min(), shared: self.shared | other.shared }
    }
}

impl Directory {
    pub fn new(world: &World, shares: &Shares, stored: &dyn Stored) -> Result<Self> {
        let (mut names, mut outcome) = (Vec::with_capacity(shares.own_len() + shares.own_len() / 16), Ok(()));
        let read = |rows| stored.names(rows).map_err(|error| outcome = Err(error)).ok();
        let ranks = world.size();
        tell(
            world,
            shares.lots().map_while(read).fuse().flatten(),
            |name| keeper_of(name.id, ranks),
            |more| names.extend(more),
        );
        let fits = u32::try_from(names.len() + 1).map_err(|_| Error::new("a rank has 2³² particles", "use more ranks"));
        world.agree(outcome.and(fits))?;

        let slots = memory::zeroed::<u64>(names.len() + names.len() / 2 + 1).into_iter().map(AtomicU64::new).collect();
        let mut directory = Self { names, slots, duplicate: None, shared: SharedIds::default() };
        let own = directory.fill();
        let ids = world.gather(own.duplicate.map_or(0, |(id, _)| id));
        let types = world.gather(own.duplicate.map_or(0, |(_, kind)| kind as u64 + 1));
        let of_ranks = ids.into_iter().zip(types).filter_map(|(id, kind)| Some((id, kind.checked_sub(1)? as usize)));
        directory.duplicate = of_ranks.min();
        directory.shared = SharedIds(world.gather(own.shared).into_iter().fold(0, |all, bits| all | bits));
        Ok(directory)
    }

    fn first_slot(&self, id: u64) -> usize {
        ((u128::from(mixed(id)) * self.slots.len() as u128) >> 64) as usize
    }

    fn next_slot(&self, slot: usize) -> usize {
        if slot + 1 == self.slots.len() { 0 } else { slot + 1 }
    }

    /// The particle in a slot, if it has this ID.
    #[inline(always)]
    fn named(&self, entry: u64, id: u64) -> Option<Source> {
        let name = (key_of(entry) == mixed(id) as u32).then(|| self.names[entry as u32 as usize - 1])?;
        (name.id == id).then_some(name.source)
    }

    fn fill(&self) -> Clashes {
        const PART: usize = 1 << 14;
        let of_part = |(part, names): (usize, &[Member])| {
            let mut clashes = Clashes::default();
            for (place, name) in names.iter().enumerate() {
                memory::prefetch(&self.slots, names.get(place + 24).map_or(0, |ahead| self.first_slot(ahead.id)));
                self.insert(*name, (part * PART + place) as u32, &mut clashes);
            }
            clashes
        };
        self.names.par_chunks(PART).enumerate().map(of_part).reduce(Clashes::default, Clashes::joined)
    }

    /// Particles of one ID try the same slots in turn, so the later meets the earlier.
    fn insert(&self, Member { id, source }: Member, place: u32, clashes: &mut Clashes) {
        let (mut slot, own, kind) = (self.first_slot(id), word(mixed(id) as u32, place + 1), source.particle_type());
        loop {
            let taken = match self.slots[slot].load(Relaxed) {
                0 => self.slots[slot].compare_exchange(0, own, Relaxed, Relaxed).err(),
                entry => Some(entry),
            };
            let Some(entry) = taken else { return };
            match self.named(entry, id).map(Source::particle_type) {
                Some(other) if other == kind => {
                    clashes.duplicate = clashes.duplicate.into_iter().chain([(id, kind)]).min();
                    return;
                }
                Some(other) => clashes.shared |= SharedIds::of(kind, other).0,
                None => {}
            }
            slot = self.next_slot(slot);
        }
    }

    /// The particle that had this ID and type when `earlier` types shared IDs.
    fn find(&self, id: u64, kind: usize, earlier: SharedIds) -> Source {
        let (mut slot, mut changed) = (self.first_slot(id), vanished());
        while let entry @ 1.. = self.slots[slot].load(Relaxed) {
            match self.named(entry, id) {
                Some(found) if found.particle_type() == kind => return found,
                Some(found) if earlier.allow_change(kind, found.particle_type()) => changed = changed.min(found),
                _ => {}
            }
            slot = self.next_slot(slot);
        }
        changed
    }

    /// Where the particles that had these IDs and types are now.
    pub(super) fn look_up(&self, world: &World, ids: &[u64], types: &[u8], earlier: SharedIds) -> Vec<Source> {
        let ranks = world.size();
        let question = |index: usize| {
            // This helps only with one rank, where the answer follows at once.
            memory::prefetch(&self.slots, ids.get(index + 24).map_or(0, |&ahead| self.first_slot(ahead)));
            [ids[index], types[index].into()]
        };
        ask(
            world,
            ids.len(),
            question,
            |&[id, _]| keeper_of(id, ranks),
            |&[id, kind]| self.find(id, kind as usize, earlier),
        )
    }
}
