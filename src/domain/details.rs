//! Gets the velocities and IDs of the halos' members, once those are known. The other particles' are never held or sent.

use std::ops::Range;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use bytemuck::Pod;
use rayon::prelude::*;

use super::distribute::{Arrivals, Origins, Run};
use crate::Result;
use crate::backend::{ALONE, Backend, Bodies, Cloud};
use crate::comm::{Operation, World};
use crate::ground::algorithms::scatter::Scatter;
use crate::ground::records::halo::Source;
use crate::ground::system::instructions::{InstructionSet, vectorised};
use crate::ground::system::memory;

/// Is given blocks of values from any thread, each with its first row's place among the rows asked for.
pub type Visitor<'a, T> = &'a (dyn Fn(usize, &[T]) + Sync);

/// Where the rest of some particles' data lies.
pub trait Details: Sync {
    fn velocities(&self, rows: Range<u64>, visit: Visitor<'_, [f32; 3]>) -> Result<()>;

    fn ids(&self, rows: Range<u64>, visit: Visitor<'_, u64>) -> Result<()>;

    fn heats(&self, rows: Range<u64>, visit: Visitor<'_, f32>) -> Result<()>;

    /// Each type and its number of particles. Rows count through them in turn.
    fn types(&self) -> &[(usize, u64)];

    /// Whether a row does not tell its particle's source, so that [`Details::sources`] must. All ranks agree.
    fn has_own_sources(&self) -> bool {
        false
    }

    fn sources(&self, _rows: Range<u64>, _visit: Visitor<'_, Source>) -> Result<()> {
        Ok(())
    }
}

/// One kind of particle, linked or attached: the share that this rank read, and where its slabs' particles belong.
pub struct Reader<'a> {
    pub details: &'a dyn Details,
    pub rows: Range<u64>,
    pub origins: Origins,
    /// For each own slab, each particle's place among the members, or [`ALONE`].
    pub places: Vec<Vec<u32>>,
}

#[derive(Clone, Copy, Default)]
pub struct Wanted {
    pub sources: bool,
    pub heats: bool,
}

/// Makes bodies of each slab's members. Also returns the largest velocity component of any particle, member or not.
pub fn complete_bodies(
    world: &World,
    backend: &mut dyn Backend,
    members: Vec<Cloud>,
    readers: Vec<Reader<'_>>,
    wanted: Wanted,
) -> Result<(Vec<Bodies>, f32)> {
    fn arrays<T: Pod + Send>(members: &[Cloud], is_wanted: bool) -> Vec<Vec<T>> {
        members.iter().map(|cloud| memory::zeroed(if is_wanted { cloud.len() } else { 0 })).collect()
    }
    let mut sources = arrays(&members, wanted.sources);
    let plans: Vec<Plan<'_>> =
        readers.into_iter().map(|reader| Plan::new(world, reader, wanted.sources.then_some(&mut sources))).collect();

    let read_sources = |details: &dyn Details, rows, visit: Visitor<'_, Source>| details.sources(rows, visit);
    for plan in plans.iter().filter(|plan| wanted.sources && plan.details.has_own_sources()) {
        plan.fetch(world, &mut sources, &read_sources)?;
    }

    // The bits of finite magnitudes sort as their values do.
    let (mut velocities, fastest) = (arrays(&members, true), AtomicU32::new(0));
    let read_velocities = |details: &dyn Details, rows, visit: Visitor<'_, [f32; 3]>| {
        details.velocities(rows, &|first, block| {
            let speeds = block.as_flattened().iter().map(|speed| speed.abs().to_bits() as i32);
            let largest = vectorised!(InstructionSet::best(), |_| speeds.fold(0, i32::max));
            fastest.fetch_max(largest as u32, Relaxed);
            visit(first, block);
        })
    };
    plans.iter().try_for_each(|plan| plan.fetch(world, &mut velocities, &read_velocities))?;

    let mut ids = arrays(&members, true);
    let read_ids = |details: &dyn Details, rows, visit: Visitor<'_, u64>| details.ids(rows, visit);
    let mut uploaded = Ok(());
    let fetched = rayon::in_place_scope(|scope| {
        if let ([cloud], [velocities]) = (&members[..], &velocities[..]) {
            scope.spawn(|_| uploaded = backend.expect_velocities(cloud, velocities));
        }
        plans.iter().try_for_each(|plan| plan.fetch(world, &mut ids, &read_ids))
    });
    fetched.and(world.agree(uploaded))?;

    let mut heats = arrays(&members, wanted.heats);
    let read_heats = |details: &dyn Details, rows, visit: Visitor<'_, f32>| details.heats(rows, visit);
    plans.iter().filter(|_| wanted.heats).try_for_each(|plan| plan.fetch(world, &mut heats, &read_heats))?;

    plans.into_iter().for_each(|mut plan| memory::release(&mut plan.resident_places));

    let columns = velocities.into_iter().zip(ids).zip(sources).zip(heats);
    let bodies = members.into_iter().zip(columns);
    let bodies =
        bodies.map(|(cloud, (((velocities, ids), sources), heats))| Bodies { cloud, velocities, ids, sources, heats });
    Ok((bodies.collect(), f32::from_bits(world.reduce(fastest.into_inner().into(), Operation::Max) as u32)))
}

fn source_of(types: &[(usize, u64)], mut row: u64) -> Source {
    for &(kind, count) in types {
        match row.checked_sub(count) {
            Some(later) => row = later,
            None => return Source::new(kind, row),
        }
    }
    unreachable!("every row has a type")
}

/// How one quantity gets from this rank's share to the members, on whichever ranks they are.
struct Plan<'a> {
    details: &'a dyn Details,
    rows: Range<u64>,
    /// The place of each of the first rows, if its particle never left the row.
    resident_places: Vec<u32>,
    lot_rows: usize,
    /// For each lot, an order for each own slab. There are none if there is only one slab.
    orders: Vec<Vec<Order>>,
}

/// What the slabs at one place on their ranks want of one lot.
struct Order {
    /// The rows of this rank's lot that were asked for, and how many by each rank.
    asked: Vec<u32>,
    asked_by: Vec<usize>,
    /// The places of the answers that this rank's slab gets, and how many from each rank.
    places: Vec<u32>,
    answered_by: Vec<usize>,
}

impl<'a> Plan<'a> {
    fn new(world: &World, reader: Reader<'a>, mut sources: Option<&mut Vec<Vec<Source>>>) -> Self {
        let Reader { details, rows, origins, mut places } = reader;
        let (types, first_rows) = (details.types(), world.gather(rows.start));
        let (resident_places, lot_rows, lots, slabs) = match origins {
            Origins::InOrder => (places.swap_remove(0), 0, 0, Vec::new()),
            Origins::Sent { lot_rows, lots, slabs, residents: None } => (Vec::new(), lot_rows, lots, slabs),
            Origins::Sent { lot_rows, lots, slabs, residents: Some(residents) } => {
                let of_arrivals = residents.take_arrivals(&mut places[0]);
                (std::mem::replace(&mut places[0], of_arrivals), lot_rows, lots, slabs)
            }
        };
        if let Some(sources) = &mut sources {
            Scatter::new(&mut sources[0]).put_all(&resident_places, |row| source_of(types, rows.start + row as u64));
        }
        let mut order = |lot: usize, slab: usize| {
            let wanted = wanted_rows(world, &slabs[slab], &places[slab], lot);
            if let Some(sources) = &mut sources {
                let scatter = Scatter::new(&mut sources[slab]);
                for (Request { rows, places }, first_row) in wanted.iter().zip(&first_rows) {
                    let first_row = first_row + (lot * lot_rows) as u64;
                    scatter.put_all(places, |index| source_of(types, first_row + u64::from(rows[index])));
                }
            }
            let outgoing: Vec<&[u32]> = wanted.iter().map(|request| &request.rows[..]).collect();
            let asked_by = world.incoming_counts(&outgoing);
            let mut asked = memory::zeroed(asked_by.iter().sum());
            world.exchange(&outgoing, &asked_by, &mut asked);
            let places = wanted.iter().map(|request| &request.places[..]).collect::<Vec<_>>().concat();
            Order { asked, asked_by, places, answered_by: outgoing.iter().map(|rows| rows.len()).collect() }
        };
        let orders = (0..lots).map(|lot| (0..slabs.len()).map(|slab| order(lot, slab)).collect()).collect();
        Self { details, rows, resident_places, lot_rows, orders }
    }

    fn fetch<T: Pod + Send + Sync>(
        &self,
        world: &World,
        slabs: &mut [Vec<T>],
        read: &impl Fn(&dyn Details, Range<u64>, Visitor<'_, T>) -> Result<()>,
    ) -> Result<()> {
        if self.orders.is_empty() {
            let members = Scatter::new(&mut slabs[0]);
            return read(self.details, self.rows.clone(), &|row, block| self.keep(&members, row, block));
        }
        let lot_rows = self.lot_rows as u64;
        let mut lot: Vec<T> = memory::untouched(lot_rows.min(self.rows.end - self.rows.start) as usize);
        let (mut outcome, mut picked, mut answers) = (Ok(()), Vec::new(), Vec::new());
        for (first, orders) in (self.rows.start..).step_by(lot_rows as usize).zip(&self.orders) {
            // After a failure the others must still be answered, or they would wait for ever.
            if outcome.is_ok() && first < self.rows.end {
                let (members, lot) = (Scatter::new(&mut slabs[0]), Scatter::new(&mut lot));
                let is_asked = orders.iter().any(|order| !order.asked.is_empty());
                let visit = |row: usize, block: &[T]| {
                    self.keep(&members, (first - self.rows.start) as usize + row, block);
                    if is_asked {
                        block.iter().zip(row as u32..).for_each(|(&value, row)| lot.set(row, value));
                    }
                };
                outcome = read(self.details, first..self.rows.end.min(first + lot_rows), &visit);
            }
            for (order, slab) in orders.iter().zip(slabs.iter_mut()) {
                order
                    .asked
                    .par_iter()
                    .with_min_len(1 << 12)
                    .map(|&row| lot[row as usize])
                    .collect_into_vec(&mut picked);
                let outgoing: Vec<&[T]> =
                    memory::split(&mut picked, order.asked_by.iter().copied()).into_iter().map(|part| &*part).collect();
                answers.resize(order.places.len(), T::zeroed());
                world.exchange(&outgoing, &order.answered_by, &mut answers);
                Scatter::new(slab).put_all(&order.places, |index| answers[index]);
            }
        }
        world.agree(outcome)
    }

    /// Gives the residents among the rows from `first` on their values.
    fn keep<T: Pod>(&self, members: &Scatter<'_, T>, first: usize, block: &[T]) {
        let places = self.resident_places.get(first..).unwrap_or_default();
        members.put(&places[..block.len().min(places.len())], |row| block[row]);
    }
}

#[derive(Clone, Default)]
struct Request {
    rows: Vec<u32>,
    places: Vec<u32>,
}

/// A slab's members that came from one lot, for each rank that sent some.
fn wanted_rows(world: &World, Arrivals { rows, runs }: &Arrivals, places: &[u32], lot: usize) -> Vec<Request> {
    let runs = &runs[runs.partition_point(|run| run.lot < lot)..runs.partition_point(|run| run.lot <= lot)];
    let of_run = |run: &Run| {
        // Each is written and only a member is kept, since a branch could not be predicted.
        let room = || vec![0; run.particles.len()];
        let (mut request, mut len) = (Request { rows: room(), places: room() }, 0);
        for (&row, &place) in rows[run.particles.clone()].iter().zip(&places[run.particles.clone()]) {
            (request.rows[len], request.places[len]) = (row, place);
            len += usize::from(place != ALONE);
        }
        (request, len)
    };
    let mut requests = vec![Request::default(); world.size()];
    for (run, (part, len)) in runs.iter().zip(runs.par_iter().map(of_run).collect::<Vec<_>>()) {
        requests[run.sender].rows.extend_from_slice(&part.rows[..len]);
        requests[run.sender].places.extend_from_slice(&part.places[..len]);
    }
    requests
}
