//! Carries one rank's tracks to the new output, a batch of groups at a time.

use std::ops::Range;

use crate::Result;
use crate::backend::{Backend, Frame, Sets};
use crate::domain::tracks::{Guests, Held, Particle, Settled};
use crate::ground::algorithms::buckets;
use crate::ground::records::halo::Structure;
use crate::ground::records::track::{NO_ROW, Track};
use crate::ground::space::lattice::Position;
use crate::ground::system::stopwatch::Progress;
use crate::ground::system::{interrupt, memory};
use crate::halo;
use crate::tracking::{self, Arrival, Family, Follower, Group, Rules};

/// A batch's work takes several times the memory of its particles, so it is a small part of the whole. A large one is
/// enough to fill a GPU.
fn batch_size(members: usize) -> usize {
    let least = if cfg!(debug_assertions) { 1 << 12 } else { 1 << 15 };
    (members / 32 * rayon::current_num_threads().isqrt()).clamp(least, 1 << 23)
}

/// What has become of a rank's groups and tracks. Particles are given as in [`Guests::sources`].
#[derive(Default)]
pub struct Results {
    pub settled: Vec<Settled>,
    /// Group by group, in the catalogue's order.
    pub members: Vec<u32>,
    pub structures: Vec<Structure>,
    pub centres: Vec<Position>,
}

struct Job<'a> {
    held: &'a Held,
    guests: &'a Guests,
    rules: &'a Rules<'a>,
}

/// Some groups with their tracks, or some hostless tracks.
struct Batch {
    /// Its first bodies are these of the held ones, and the others these strays.
    own: Range<usize>,
    strays: Vec<u32>,
    families: Vec<Family>,
    followers: Vec<Follower>,
    /// Which of the guests each follower is, unless it is new.
    guests: Vec<Option<usize>>,
}

pub fn advance(
    backend: &mut dyn Backend,
    held: &Held,
    guests: &Guests,
    rules: &Rules<'_>,
    progress: &dyn Progress,
) -> Result<Results> {
    let host_of = |guest: usize| guests.arrivals[guest].track.host;
    let mut order: Vec<usize> = (0..guests.arrivals.len()).collect();
    order.sort_unstable_by_key(|&guest| (host_of(guest), guests.arrivals[guest].track.id));
    let (hostless, mut hosted) = order.split_at(order.partition_point(|&guest| host_of(guest) == NO_ROW));
    let (job, size) = (Job { held, guests, rules }, batch_size(held.len()));
    let mut results = Results { members: Vec::with_capacity(held.len()), ..Results::default() };

    for groups in buckets::batches(&held.starts, size) {
        let mut batch = Batch::new(held.starts[groups.start]..held.starts[groups.end]);
        for group in groups {
            let own = hosted.partition_point(|&guest| host_of(guest) == held.rows[group]);
            job.add_group(&mut batch, group, hosted.split_off(..own).expect("it was just measured"));
        }
        let members = batch.own.len() as u64;
        job.run(backend, batch, &mut results)?;
        progress.advance(members);
    }
    let starts = buckets::starts(hostless.iter().map(|&guest| job.source_of(guest).len() + 1));
    for tracks in buckets::batches(&starts, size) {
        let mut batch = Batch::new(0..0);
        for &guest in &hostless[tracks] {
            batch.families.push(Family { group: None, tracks: batch.followers.len()..batch.followers.len() + 1 });
            job.add_guest(&mut batch, guest);
        }
        job.run(backend, batch, &mut results)?;
    }
    Ok(results)
}

impl Batch {
    fn new(own: Range<usize>) -> Self {
        Self { own, strays: Vec::new(), families: Vec::new(), followers: Vec::new(), guests: Vec::new() }
    }
}

impl Job<'_> {
    fn source_of(&self, guest: usize) -> &[u32] {
        &self.guests.sources[self.guests.source_starts[guest]..self.guests.source_starts[guest + 1]]
    }

    fn add_group(&self, batch: &mut Batch, group: usize, guests: &[usize]) {
        let (entry, first) = (&self.held.entries[group], batch.followers.len());
        let frame = Frame { anchor: entry.centre, velocity: entry.halo.velocity };
        guests.iter().for_each(|&guest| self.add_guest(batch, guest));
        if guests.is_empty() {
            let track = Track { host: self.held.rows[group], ..Track::born(self.rules.output) };
            batch
                .followers
                .push(Follower::new(Arrival { track, mass: 0.0, frame, leader: Default::default() }, Vec::new()));
            batch.guests.push(None);
        }
        let members = self.held.starts[group] - batch.own.start..self.held.starts[group + 1] - batch.own.start;
        batch.families.push(Family { group: Some(Group { members, frame }), tracks: first..batch.followers.len() });
    }

    fn add_guest(&self, batch: &mut Batch, guest: usize) {
        let body = |&slot: &u32| {
            if (slot as usize) < self.held.len() {
                return slot - batch.own.start as u32;
            }
            batch.strays.push(slot);
            (batch.own.len() + batch.strays.len() - 1) as u32
        };
        let source = self.source_of(guest).iter().map(body).collect();
        batch.followers.push(Follower::new(self.guests.arrivals[guest], source));
        batch.guests.push(Some(guest));
    }

    fn run(&self, backend: &mut dyn Backend, batch: Batch, results: &mut Results) -> Result<()> {
        interrupt::check()?;
        let Batch { own, strays, families, mut followers, guests } = batch;
        let particles: Vec<Particle> =
            strays.iter().map(|&slot| self.guests.strays[slot as usize - self.held.len()]).collect();
        let mut bodies = self.held.copy(own.clone(), &particles);
        let starts = buckets::starts(families.iter().filter_map(|family| Some(family.group.as_ref()?.members.len())));
        let members = tracking::advance(backend, &mut bodies, &starts, &families, &mut followers, self.rules)?;

        if !own.is_empty() {
            let ordered = tracking::list_members(&bodies, &families, &followers, members);
            let groups = Sets { bodies: &bodies, starts: &starts, members: &(0..own.len() as u32).collect::<Vec<_>>() };
            let physics = &self.rules.subhalos.physics;
            let structures = halo::describe(backend, groups, &ordered, physics, &mut memory::zeroed(own.len()))?;
            for (structure, family) in structures.into_iter().zip(&families) {
                let resolved = followers[family.tracks.clone()].iter().filter(|follower| follower.track.bound > 0);
                results.structures.push(Structure { subhalos: resolved.count() as u64, ..structure });
            }
            results.members.extend(ordered.members.iter().map(|body| body + own.start as u32));
            results.centres.extend(ordered.centres);
        }
        let slot =
            |body: u32| (body as usize).checked_sub(own.len()).map_or(body + own.start as u32, |stray| strays[stray]);
        for (Follower { track, mut source, .. }, guest) in followers.into_iter().zip(guests) {
            // A new track that is not bound is dropped.
            if guest.is_some() || track.bound > 0 {
                source.iter_mut().for_each(|body| *body = slot(*body));
                source.shrink_to_fit();
                let heirs =
                    guest.filter(|_| track.bound == 0).map_or(Vec::new(), |guest| self.guests.heirs[guest].clone());
                results.settled.push(Settled { track, source, heirs });
            }
        }
        Ok(())
    }
}
