//! Which rank has each particle that a track wants. A group's members are with the group. The strays, which are in no
//! group, are read again by the rank that has their rows.

use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;

use super::held::Held;
use super::shares::{Particle, Shares, Stored};
use super::sought::Sought;
use crate::comm::World;
use crate::domain::queries::{ask, tell};
use crate::ground::algorithms::scatter::Scatter;
use crate::ground::records::track::NO_ROW;
use crate::ground::system::memory;
use crate::tracking::Sighting;
use crate::{Error, Result};

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Place {
    pub rank: u32,
    /// A body that the rank holds, or [`Place::STRAY`] and one of its strays.
    pub slot: u32,
}

impl Place {
    const STRAY: u32 = 1 << 31;
    const NOWHERE: u32 = u32::MAX;

    pub fn is_stray(self) -> bool {
        self.slot >= Self::STRAY
    }

    fn stray(self) -> usize {
        (self.slot - Self::STRAY) as usize
    }
}

pub struct Whereabouts<'a> {
    world: &'a World,
    held: &'a Held,
    /// For each particle that is sought.
    pub(super) places: Vec<Place>,
    /// Each held body's group on this rank.
    groups: Vec<u32>,
    strays: Vec<Particle>,
}

impl<'a> Whereabouts<'a> {
    pub fn new(
        world: &'a World,
        shares: &Shares,
        held: &'a Held,
        sought: &mut Sought,
        stored: &dyn Stored,
    ) -> Result<Self> {
        let (rank, is_wanted) = (world.rank(), std::mem::take(&mut sought.is_wanted));
        let fits = held.len().max(shares.own_len()) < Place::STRAY as usize;
        world.agree(if fits { Ok(()) } else { Err(Error::new("a rank has 2³¹ particles", "use more ranks")) })?;

        let at = |slot: u32| Place { rank: rank as u32, slot };
        let mut places = vec![at(Place::NOWHERE); shares.own_len()];
        let table = Scatter::new(&mut places);
        let members =
            held.bodies.sources.iter().zip(0..).map(|(&body, slot)| [shares.row_of(body), bytemuck::cast(at(slot))]);
        tell(
            world,
            members,
            |&[row, _]| shares.reader_of(row, rank),
            |members| {
                let note = |&[row, place]: &[u64; 2]| table.set(shares.place_of(row) as u32, bytemuck::cast(place));
                members.par_iter().with_min_len(1 << 12).for_each(note);
            },
        );

        let mut strays = Vec::new();
        let read_strays = |rows: std::ops::Range<u64>| {
            let own = shares.place_of(rows.start)..shares.place_of(rows.end);
            let (places, is_wanted) = (&mut places[own.clone()], &is_wanted[own]);
            let is_stray = |&row: &u32| is_wanted[row as usize] & (places[row as usize].slot == Place::NOWHERE);
            let chosen: Vec<u32> =
                (0..places.len() as u32).into_par_iter().with_min_len(1 << 14).filter(is_stray).collect();
            for (&row, stray) in chosen.iter().zip(strays.len() as u32..) {
                places[row as usize].slot = Place::STRAY + stray;
            }
            stored.particles(rows, &chosen).map(|more| strays.extend(more))
        };
        world.agree(shares.lots().try_for_each(read_strays))?;
        drop(is_wanted);

        let (particles, nowhere) = (std::mem::take(&mut sought.particles), at(Place::NOWHERE));
        let place = |&row: &u64| places.get(shares.place_of(row)).copied().unwrap_or(nowhere);
        let row = |index: usize| shares.row_of(particles[index]);
        places = ask(world, particles.len(), row, |&row| shares.reader_of(row, rank), place);
        drop(particles);

        let mut groups = memory::zeroed(held.len());
        let lists = memory::split(&mut groups, held.starts.windows(2).map(|group| group[1] - group[0]));
        lists.into_par_iter().enumerate().for_each(|(group, list)| list.fill(group as u32));
        Ok(Self { world, held, places, groups, strays })
    }

    pub(super) fn sightings(&self, places: &[Place]) -> Vec<Sighting> {
        let Self { held: Held { bodies, rows, .. }, groups, strays, .. } = self;
        let sighting = |&place: &Place| {
            if place.is_stray() {
                let Particle { name, position, velocity, mass, .. } =
                    strays.get(place.stray()).copied().unwrap_or_default();
                return Sighting { group: NO_ROW, source: name.source, position, velocity, mass, padding: 0 };
            }
            let body = place.slot as usize;
            let (position, velocity) = (bodies.cloud.positions()[body], bodies.velocities[body]);
            Sighting {
                group: rows[groups[body] as usize],
                source: bodies.sources[body],
                position,
                velocity,
                mass: bodies.cloud.mass(body),
                padding: 0,
            }
        };
        ask(self.world, places.len(), |index| places[index], |place| place.rank as usize, sighting)
    }

    /// Frees all but the strays, and fetches those that are `wanted`.
    pub(super) fn into_strays(self, wanted: impl FnOnce() -> Vec<Place>) -> Vec<Particle> {
        let Self { world, places, groups, strays, .. } = self;
        drop((places, groups));
        let wanted = wanted();
        ask(world, wanted.len(), |index| wanted[index], |place| place.rank as usize, |place| strays[place.stray()])
    }
}
