//! Sends each particle's position and mass to the slab that it lies in, and remembers where it came from.

use bytemuck::Pod;
use rayon::prelude::*;

use super::{Layout, Parcel};
use crate::comm::{Operation, World};
use crate::ground::algorithms::buckets::{self, Buckets};
use crate::ground::records::particles::Masses;
use crate::ground::system::memory;

/// Where in the ranks' shares the particles of this rank's slabs are.
pub enum Origins {
    /// There is one slab, which is the one share.
    InOrder,
    Sent {
        /// A share is read again in lots of this many rows.
        lot_rows: usize,
        lots: usize,
        slabs: Vec<Arrivals>,
    },
}

#[derive(Default)]
pub struct Arrivals {
    /// Each particle's row within its lot.
    pub rows: Vec<u32>,
    /// The slab's particles are these runs in turn, so their lots never fall.
    pub runs: Vec<Run>,
}

pub struct Run {
    pub lot: usize,
    pub sender: usize,
    pub particles: std::ops::Range<usize>,
}

/// Turns this rank's share of the snapshot into its slabs. It goes in rounds, so only the slabs need more memory.
pub fn distribute(world: &World, layout: &Layout, share: Parcel) -> (Vec<Parcel>, Origins) {
    if layout.slabs() == 1 {
        return (vec![share], Origins::InOrder);
    }
    // A round is short enough to stay in cache, and long enough that the messages are not tiny. A lot is long enough
    // that few compressed chunks are unpacked twice. Both are small in debug builds, so that the tests have several.
    let (round_rows, least_lot) = match cfg!(debug_assertions) {
        false => ((layout.slabs() << 12).next_power_of_two().clamp(1 << 17, 1 << 22), 1 << 20),
        true => (1 << 12, 1 << 13),
    };
    let lot_rows = round_rows.max(least_lot);
    let rounds = world.reduce(share.positions.len().div_ceil(round_rows) as u64, Operation::Max) as usize;

    // Spare room costs nothing until it is touched, and lets a buffer be appended with no copy.
    let loads = layout.loads_of(world, &share.positions);
    let mut positions = Inbox::new(loads.iter().map(|load| load + load / 2));
    let mut rows = Inbox::new(loads.iter().copied());
    let mut masses = Inbox::new(loads.iter().map(|&load| if let Masses::Each(_) = share.masses { load } else { 0 }));
    let mut slabs: Vec<Arrivals> = loads.iter().map(|_| Arrivals::default()).collect();
    for first in (0..rounds).map(|round| round * round_rows) {
        let own = first.min(share.positions.len())..(first + round_rows).min(share.positions.len());
        let by_slab = Buckets::new(&share.positions[own.clone()], layout.slabs(), |at| Some(layout.slab_at(at[0])));
        let round = Round::new(world, layout, &by_slab);
        for ((slab, counts), &filled) in slabs.iter_mut().zip(&round.incoming).zip(&positions.filled) {
            let starts = buckets::starts(counts.iter().copied());
            let run = |sender: usize| Run {
                lot: first / lot_rows,
                sender,
                particles: filled + starts[sender]..filled + starts[sender + 1],
            };
            slab.runs.extend((0..world.size()).filter(|&sender| counts[sender] > 0).map(run));
        }
        positions.send(&round, |row| share.positions[own.start + row]);
        rows.send(&round, |row| (first % lot_rows + row) as u32);
        if let Masses::Each(each) = &share.masses {
            masses.send(&round, |row| each[own.start + row]);
        }
    }
    slabs.iter_mut().zip(rows.finish()).for_each(|(slab, rows)| slab.rows = rows);
    let parcel = |(positions, each)| match share.masses {
        Masses::Each(_) => Parcel { positions, masses: Masses::Each(each) },
        Masses::Equal(mass) => Parcel { positions, masses: Masses::Equal(mass) },
    };
    let origins = Origins::Sent { lot_rows, lots: (rounds * round_rows).div_ceil(lot_rows), slabs };
    (positions.finish().zip(masses.finish()).map(parcel).collect(), origins)
}

struct Round<'a> {
    world: &'a World,
    by_slab: &'a Buckets,
    /// For each own slab, the particles from each rank.
    incoming: Vec<Vec<usize>>,
}

impl<'a> Round<'a> {
    fn new(world: &'a World, layout: &Layout, by_slab: &'a Buckets) -> Self {
        let incoming = |place: usize| {
            let outgoing: Vec<&[u32]> =
                (place..layout.slabs()).step_by(layout.per_rank()).map(|slab| by_slab.get(slab)).collect();
            world.incoming_counts(&outgoing)
        };
        Self { world, by_slab, incoming: (0..layout.per_rank()).map(incoming).collect() }
    }
}

/// One quantity of each own slab, as it arrives.
struct Inbox<T> {
    slabs: Vec<Vec<T>>,
    filled: Vec<usize>,
    sorted: Vec<T>,
}

impl<T: Pod + Send + Sync> Inbox<T> {
    fn new(rooms: impl Iterator<Item = usize>) -> Self {
        let slabs: Vec<Vec<T>> = rooms.map(memory::zeroed).collect();
        Self { filled: vec![0; slabs.len()], slabs, sorted: Vec::new() }
    }

    fn send(&mut self, Round { world, by_slab, incoming }: &Round<'_>, value: impl Fn(usize) -> T + Sync) {
        by_slab
            .items
            .par_iter()
            .with_min_len(1 << 12)
            .map(|&row| value(row as usize))
            .collect_into_vec(&mut self.sorted);
        for (place, counts) in incoming.iter().enumerate() {
            let destinations = (place..by_slab.len()).step_by(incoming.len());
            let outgoing: Vec<_> =
                destinations.map(|to| &self.sorted[by_slab.starts[to]..by_slab.starts[to + 1]]).collect();
            world.exchange(&outgoing, counts, &mut self.slabs[place][self.filled[place]..]);
            self.filled[place] += counts.iter().sum::<usize>();
        }
    }

    fn finish(self) -> impl Iterator<Item = Vec<T>> {
        self.slabs.into_iter().zip(self.filled).map(|(mut values, filled)| {
            values.truncate(filled);
            values
        })
    }
}
