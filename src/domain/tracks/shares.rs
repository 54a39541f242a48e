//! The snapshot's particles that can be in a track, as one run of rows a rank.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};

use crate::Result;
use crate::comm::World;
use crate::ground::records::halo::{Member, Source};
use crate::ground::records::particles::TYPE_COUNT;
use crate::ground::space::lattice::Position;

/// Where the particles lie. Rows count through the types of the [`Shares`] in turn.
pub trait Stored {
    /// It may leave some out.
    fn names(&self, rows: Range<u64>) -> Result<Vec<Member>>;

    /// Those at the `chosen` places among `rows`, which ascend.
    fn particles(&self, rows: Range<u64>, chosen: &[u32]) -> Result<Vec<Particle>>;
}

/// One that has been swallowed has no mass.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Particle {
    pub name: Member,
    pub position: Position,
    pub velocity: [f32; 3],
    pub mass: f32,
    pub heat: f32,
}

pub struct Shares {
    /// The first row of each type.
    firsts: [u64; TYPE_COUNT],
    rows_a_rank: u64,
    pub(super) own: Range<u64>,
}

/// Stands in for a particle that the snapshot does not have.
pub(super) fn vanished() -> Source {
    Source::new(TYPE_COUNT, 0)
}

impl Shares {
    pub fn new(world: &World, types: &[usize], counts: &[u64; TYPE_COUNT]) -> Self {
        let (mut firsts, mut total) = ([0; TYPE_COUNT], 0);
        for &kind in types {
            (firsts[kind], total) = (total, total + counts[kind]);
        }
        let rows_a_rank = total.div_ceil(world.size() as u64).max(1);
        let edge = |rank: usize| total.min(rank as u64 * rows_a_rank);
        Self { firsts, rows_a_rank, own: edge(world.rank())..edge(world.rank() + 1) }
    }

    pub fn own_len(&self) -> usize {
        (self.own.end - self.own.start) as usize
    }

    /// The own rows, in lots that are small beside a large share and long beside a compressed chunk.
    pub fn lots(&self) -> impl Iterator<Item = Range<u64>> {
        let (len, end) = ((self.own_len() as u64 / 16).clamp(1 << 16, 1 << 22), self.own.end);
        self.own.clone().step_by(len as usize).map(move |first| first..end.min(first + len))
    }

    /// A vanished particle has a row that is in no rank's share.
    pub(super) fn row_of(&self, particle: Source) -> u64 {
        self.firsts.get(particle.particle_type()).map_or(u64::MAX, |first| first + particle.row())
    }

    /// Any rank can answer for a vanished particle, so this one does.
    pub(super) fn reader_of(&self, row: u64, own_rank: usize) -> usize {
        if row == u64::MAX { own_rank } else { (row / self.rows_a_rank) as usize }
    }

    /// Of a row that this rank reads.
    pub(super) fn place_of(&self, row: u64) -> usize {
        (row - self.own.start) as usize
    }
}
