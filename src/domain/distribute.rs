//! Sends each particle to the slab that it lies in.

use bytemuck::Pod;
use rayon::prelude::*;

use super::{Layout, Parcel};
use crate::comm::{Operation, World};
use crate::ground::algorithms::buckets::Buckets;
use crate::ground::records::particles::{Masses, Particles};
use crate::ground::space::lattice::Position;
use crate::ground::system::memory;

/// Turns this rank's share of the snapshot into its slabs.
///
/// One quantity moves at a time, in rounds, so the extra memory is one array and not a second copy of everything.
pub fn distribute(world: &World, layout: &Layout, share: Parcel) -> Vec<Parcel> {
    if layout.slabs() == 1 {
        return vec![share];
    }
    let Parcel { particles: Particles { positions, velocities, ids, masses }, sources } = share;
    let route = Route::new(world, layout, &positions);
    let mut slabs = vec![Parcel::default(); layout.per_rank()];
    route.send(velocities, &mut slabs, |slab, velocities| slab.particles.velocities = velocities);
    route.send(ids, &mut slabs, |slab, ids| slab.particles.ids = ids);
    match masses {
        Masses::Equal(mass) => slabs.iter_mut().for_each(|slab| slab.particles.masses = Masses::Equal(mass)),
        Masses::Each(each) => route.send(each, &mut slabs, |slab, each| slab.particles.masses = Masses::Each(each)),
    }
    if let Some(sources) = sources {
        route.send(sources, &mut slabs, |slab, sources| slab.sources = Some(sources));
    }
    route.send(positions, &mut slabs, |slab, positions| slab.particles.positions = positions);
    slabs
}

struct Route<'a> {
    world: &'a World,
    layout: &'a Layout,
    round_length: usize,
    /// Each round's rows by slab. All ranks have as many rounds.
    rounds: Vec<Buckets>,
    /// Particles that each own slab receives.
    loads: Vec<usize>,
}

impl<'a> Route<'a> {
    fn new(world: &'a World, layout: &'a Layout, positions: &[Position]) -> Self {
        // Short enough to stay in cache, and long enough that the messages are not tiny.
        let round_length = (layout.slabs() << 12).clamp(1 << 17, 1 << 22);
        let count = world.reduce(positions.len().div_ceil(round_length) as u64, Operation::Max) as usize;
        let rows = positions.chunks(round_length).chain(std::iter::repeat(&[][..])).take(count);
        let rounds: Vec<_> =
            rows.map(|rows| Buckets::new(rows, layout.slabs(), |at| Some(layout.slab_at(at[0])))).collect();
        let load = |slab: usize| rounds.iter().map(|round| round.get(slab).len() as u64).sum();
        let mut loads: Vec<u64> = (0..layout.slabs()).map(load).collect();
        world.reduce_each(&mut loads, Operation::Sum);
        Self {
            world,
            layout,
            round_length,
            rounds,
            loads: loads[layout.own()].iter().map(|&load| load as usize).collect(),
        }
    }

    /// Sends one value a particle. Every quantity arrives in the same order.
    fn send<T: Pod + Send + Sync>(&self, values: Vec<T>, slabs: &mut [Parcel], store: impl Fn(&mut Parcel, Vec<T>)) {
        let layout = self.layout;
        // Spare room costs nothing until it is touched, and lets a buffer be appended with no copy.
        let mut arrived: Vec<Vec<T>> = self.loads.iter().map(|&load| memory::zeroed(load + load / 2)).collect();
        let mut filled = vec![0; arrived.len()];
        let mut sorted = Vec::new();
        for (round, values) in
            self.rounds.iter().zip(values.chunks(self.round_length).chain(std::iter::repeat(&[][..])))
        {
            // Simulation codes write their particles in spatial order, so a round often has one destination.
            let packed = if (0..layout.slabs()).any(|slab| round.get(slab).len() == values.len()) {
                values
            } else {
                round
                    .items
                    .par_iter()
                    .with_min_len(1 << 12)
                    .map(|&row| values[row as usize])
                    .collect_into_vec(&mut sorted);
                &sorted
            };
            for (place, (space, filled)) in arrived.iter_mut().zip(&mut filled).enumerate() {
                let destinations = (place..layout.slabs()).step_by(layout.per_rank());
                let outgoing: Vec<_> = destinations.map(|to| &packed[round.starts[to]..round.starts[to + 1]]).collect();
                *filled += self.world.all_to_all_into(&outgoing, &mut space[*filled..]);
            }
        }
        for ((slab, mut values), load) in slabs.iter_mut().zip(arrived).zip(filled) {
            values.truncate(load);
            store(slab, values);
        }
    }
}
