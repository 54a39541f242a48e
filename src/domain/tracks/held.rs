//! All of one rank's groups as one list of bodies, group by group in the catalogue's order.

use std::ops::Range;

use bytemuck::Pod;
use rayon::prelude::*;

use super::shares::Particle;
use crate::backend::{Bodies, Cloud};
use crate::comm::World;
use crate::domain::queries::ordinals;
use crate::domain::{Entry, Holding};
use crate::ground::algorithms::buckets;
use crate::ground::records::halo::Member;
use crate::ground::records::particles::Masses;
use crate::ground::system::memory;

pub struct Held {
    pub bodies: Bodies,
    pub entries: Vec<Entry>,
    /// Each group's row in the whole catalogue.
    pub rows: Vec<i64>,
    /// Where each group's bodies start, and where the last end.
    pub starts: Vec<usize>,
}

impl Held {
    /// `common_mass` is the same on all ranks. One quantity is moved at a time, which takes little more memory.
    pub fn new(world: &World, mut holdings: Vec<Holding>, common_mass: Option<f64>) -> Self {
        let groups_of = |holding: usize| (0..holdings[holding].entries.len()).map(move |group| (holding, group));
        let mut order: Vec<(usize, usize)> = (0..holdings.len()).flat_map(groups_of).collect();
        order.par_sort_by_key(|&(holding, group)| holdings[holding].entries[group].key);
        let entries: Vec<Entry> = order.iter().map(|&(holding, group)| holdings[holding].entries[group]).collect();
        let starts = buckets::starts(entries.iter().map(|entry| entry.halo.members as usize));
        let keys: Vec<_> = entries.iter().map(|entry| entry.key).collect();
        let rows = ordinals(world, &keys).into_iter().map(|row| row as i64).collect();

        let has_heat = holdings.iter().any(|holding| !holding.bodies.heats.is_empty());
        let mut mover = Mover { holdings: &mut holdings, order: &order, starts: &starts };
        let masses = common_mass
            .map_or_else(|| Masses::Each(mover.take(|from, body| from.cloud.mass(body), |_| {})), Masses::Equal);
        let positions = mover.take(|from, body| from.cloud.positions()[body], |from| from.cloud = Cloud::default());
        let bodies = Bodies {
            cloud: Cloud::new(positions, masses),
            velocities: mover.take(|from, body| from.velocities[body], |from| memory::release(&mut from.velocities)),
            ids: mover.take(|from, body| from.ids[body], |from| memory::release(&mut from.ids)),
            sources: mover.take(|from, body| from.sources[body], |from| memory::release(&mut from.sources)),
            heats: if has_heat { mover.take(Bodies::heat, |_| {}) } else { Vec::new() },
        };
        Self { bodies, entries, rows, starts }
    }

    pub fn len(&self) -> usize {
        self.bodies.ids.len()
    }

    /// The name of a body, or of one of the `strays` that count on from the last.
    pub fn name(&self, strays: &[Particle], slot: u32) -> Member {
        match (slot as usize).checked_sub(self.len()) {
            None => Member { id: self.bodies.ids[slot as usize], source: self.bodies.sources[slot as usize] },
            Some(stray) => strays[stray].name,
        }
    }

    /// A copy of some bodies, and then some strays.
    pub fn copy(&self, own: Range<usize>, strays: &[Particle]) -> Bodies {
        fn joined<T: Pod + Send + Sync>(own: &[T], strays: &[Particle], value: fn(&Particle) -> T) -> Vec<T> {
            memory::joined(&[own, &strays.iter().map(value).collect::<Vec<T>>()])
        }
        let Bodies { cloud, velocities, ids, sources, heats } = &self.bodies;
        let masses = match cloud.masses() {
            Masses::Each(masses) => Masses::Each(joined(&masses[own.clone()], strays, |stray| stray.mass)),
            equal => equal.clone(),
        };
        let has_heat = !heats.is_empty() || strays.iter().any(|stray| stray.heat != 0.0);
        let heats = own.clone().map(|body| self.bodies.heat(body)).chain(strays.iter().map(|stray| stray.heat));
        Bodies {
            cloud: Cloud::new(joined(&cloud.positions()[own.clone()], strays, |stray| stray.position), masses),
            velocities: joined(&velocities[own.clone()], strays, |stray| stray.velocity),
            ids: joined(&ids[own.clone()], strays, |stray| stray.name.id),
            sources: joined(&sources[own], strays, |stray| stray.name.source),
            heats: if has_heat { heats.collect() } else { Vec::new() },
        }
    }

    /// Frees all but the names.
    pub fn forget_motion(&mut self) {
        (self.bodies.cloud, self.bodies.heats) = Default::default();
        memory::release(&mut self.bodies.velocities);
    }
}

struct Mover<'a> {
    holdings: &'a mut [Holding],
    /// The holding of each group, and its place there.
    order: &'a [(usize, usize)],
    starts: &'a [usize],
}

impl Mover<'_> {
    fn take<T: Pod + Send>(&mut self, value: impl Fn(&Bodies, usize) -> T + Sync, free: fn(&mut Bodies)) -> Vec<T> {
        let mut values = memory::zeroed(self.starts[self.order.len()]);
        let lists = memory::split(&mut values, self.starts.windows(2).map(|group| group[1] - group[0]));
        (lists, self.order).into_par_iter().for_each(|(list, &(holding, group))| {
            let Holding { bodies, starts, members, .. } = &self.holdings[holding];
            list.iter_mut()
                .zip(&members[starts[group]..])
                .for_each(|(slot, &body)| *slot = value(bodies, body as usize));
        });
        self.holdings.iter_mut().for_each(|holding| free(&mut holding.bodies));
        values
    }
}
