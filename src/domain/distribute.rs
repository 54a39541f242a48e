//! Sends each particle's position and mass to the slab that it lies in, and remembers where it came from.

use std::ops::Range;

use bytemuck::Pod;
use rayon::prelude::*;

use super::residents::Residents;
use super::{Layout, Parcel};
use crate::comm::{Operation, World};
use crate::ground::algorithms::buckets::{self, Buckets};
use crate::ground::records::particles::Masses;
use crate::ground::space::lattice::Position;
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
        /// If there are any, the rank has one slab, and only the others arrived.
        residents: Option<Residents>,
    },
}

#[derive(Default)]
pub struct Arrivals {
    /// Each particle's row within its lot.
    pub rows: Vec<u32>,
    /// The arrivals are these runs in turn, so their lots never fall.
    pub runs: Vec<Run>,
}

pub struct Run {
    pub lot: usize,
    pub sender: usize,
    pub particles: Range<usize>,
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

    let mut residents = Residents::of(layout, &share.positions);
    let mut loads = loads(world, layout, &share.positions, residents.as_ref());
    if let Some(residents) = &mut residents {
        residents.confine_to(loads[0]);
        loads[0] -= residents.len();
    }
    // Spare room costs nothing until it is touched, and lets a buffer be appended with no copy.
    let mut positions = Inbox::new(loads.iter().map(|load| load + load / 2));
    let mut rows = Inbox::new(loads.iter().copied());
    let mut masses = Inbox::new(loads.iter().map(|&load| if let Masses::Each(_) = share.masses { load } else { 0 }));
    let mut slabs: Vec<Arrivals> = loads.iter().map(|_| Arrivals::default()).collect();
    for first in (0..rounds).map(|round| round * round_rows) {
        let own = first.min(share.positions.len())..(first + round_rows).min(share.positions.len());
        let by_slab = travellers(layout, &share.positions, own.clone(), residents.as_ref());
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
    let (mut positions, mut masses) = (positions.finish(), masses.finish());
    let Parcel { positions: mut own_positions, masses: mut own_masses } = share;
    if let Some(residents) = &residents {
        positions[0] = residents.admit(std::mem::take(&mut own_positions), &positions[0]);
        if let Masses::Each(each) = &mut own_masses {
            masses[0] = residents.admit(std::mem::take(each), &masses[0]);
        }
    }
    let parcel = |(positions, each)| match own_masses {
        Masses::Each(_) => Parcel { positions, masses: Masses::Each(each) },
        Masses::Equal(mass) => Parcel { positions, masses: Masses::Equal(mass) },
    };
    let origins = Origins::Sent { lot_rows, lots: (rounds * round_rows).div_ceil(lot_rows), slabs, residents };
    (positions.into_iter().zip(masses).map(parcel).collect(), origins)
}

/// How many of all ranks' particles lie in each own slab.
fn loads(world: &World, layout: &Layout, share: &[Position], residents: Option<&Residents>) -> Vec<usize> {
    let mut loads = match residents {
        Some(residents) => layout.count(residents.leavers_among(0..share.len()), |&row| share[row as usize][0]),
        None => layout.count(share, |position| position[0]),
    };
    loads[layout.own().start] += residents.map_or(0, Residents::len) as u64;
    world.reduce_each(&mut loads, Operation::Sum);
    loads[layout.own()].iter().map(|&load| load as usize).collect()
}

/// Those of the share's `rows` that are to be sent, by slab, each counted from the first of `rows`.
fn travellers(layout: &Layout, share: &[Position], rows: Range<usize>, residents: Option<&Residents>) -> Buckets {
    let slab_of = |position: &Position| Some(layout.slab_at(position[0]));
    let Some(residents) = residents else { return Buckets::new(&share[rows], layout.slabs(), slab_of) };
    let leavers = residents.leavers_among(rows.clone());
    let mut by_slab = Buckets::new(leavers, layout.slabs(), |&row| slab_of(&share[row as usize]));
    let items = by_slab.items.par_iter_mut().with_min_len(1 << 12);
    items.for_each(|item| *item = leavers[*item as usize] - rows.start as u32);
    by_slab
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
        let slabs: Vec<Vec<T>> = rooms.map(memory::untouched).collect();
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

    fn finish(mut self) -> Vec<Vec<T>> {
        self.slabs.iter_mut().zip(self.filled).for_each(|(values, filled)| values.truncate(filled));
        self.slabs
    }
}
