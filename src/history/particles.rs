//! The snapshot's particles as the tracks ask for them.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::Result;
use crate::comm::World;
use crate::domain::tracks::{Particle, Shares, Stored};
use crate::ground::algorithms::hashing::mixed;
use crate::ground::algorithms::scatter::Scatter;
use crate::ground::records::halo::{Member, Source};
use crate::ground::system::memory;
use crate::params::HaloSettings;
use crate::snapshot::{Matter, Snapshot};

/// The linked and the attached types.
pub fn followed_types(halos: &HaloSettings) -> Vec<usize> {
    let mut types = [&halos.types[..], &halos.attach].concat();
    types.sort_unstable();
    types
}

pub struct InSnapshot<'a> {
    snapshot: &'a Snapshot,
    types: &'a [usize],
    /// Whether swallowed particles get no name, which takes reading their masses.
    pub sifts: bool,
    pub has_heat: bool,
    /// Over the velocities that have been read.
    digest: AtomicU64,
}

impl<'a> InSnapshot<'a> {
    pub fn new(snapshot: &'a Snapshot, types: &'a [usize]) -> Self {
        Self { snapshot, types, sifts: false, has_heat: false, digest: AtomicU64::new(0) }
    }

    /// Tells the snapshot from others, once each rank has asked for particles among all its rows.
    pub fn digest(&self, world: &World) -> u64 {
        world.gather(self.digest.load(Relaxed)).into_iter().fold(0, u64::wrapping_add)
    }

    /// [`InSnapshot::digest`] of a snapshot that is not otherwise read.
    pub fn read_digest(self, world: &World) -> Result<u64> {
        let shares = Shares::new(world, self.types, &self.snapshot.header().counts);
        world.agree(shares.lots().try_for_each(|rows| self.particles(rows, &[]).map(drop)))?;
        Ok(self.digest(world))
    }

    fn visit_sources(&self, rows: Range<u64>, visit: &(dyn Fn(usize, &[Source]) + Sync)) -> Result<()> {
        self.snapshot.visit_sources(self.types, rows, visit)
    }
}

/// A visitor that keeps the values at the `chosen` places.
fn picker<'a, T: bytemuck::Pod>(chosen: &'a [u32], values: &'a mut [T]) -> impl Fn(usize, &[T]) + Sync + 'a {
    let values = Scatter::new(values);
    move |first, block| {
        let before = |place: usize| chosen.partition_point(|&row| (row as usize) < place);
        (before(first)..before(first + block.len()))
            .for_each(|at| values.set(at as u32, block[chosen[at] as usize - first]));
    }
}

/// A visitor that keeps all.
fn filler<T: bytemuck::Pod>(values: &mut [T]) -> impl Fn(usize, &[T]) + Sync + '_ {
    let values = Scatter::new(values);
    move |first, block| block.iter().zip(first as u32..).for_each(|(&value, place)| values.set(place, value))
}

impl Stored for InSnapshot<'_> {
    fn names(&self, rows: Range<u64>) -> Result<Vec<Member>> {
        let len = (rows.end - rows.start) as usize;
        let (mut ids, mut sources) = (memory::zeroed(len), memory::zeroed(len));
        self.snapshot.visit_ids(self.types, rows.clone(), &filler(&mut ids))?;
        self.visit_sources(rows.clone(), &filler(&mut sources))?;
        let names = ids.into_iter().zip(sources).map(|(id, source)| Member { id, source });
        if !self.sifts {
            return Ok(names.collect());
        }
        let massless = self.snapshot.read_matter(self.types, rows, &|_| {})?.massless;
        Ok(names
            .enumerate()
            .filter(|(place, _)| massless.binary_search(place).is_err())
            .map(|(_, name)| name)
            .collect())
    }

    fn particles(&self, rows: Range<u64>, chosen: &[u32]) -> Result<Vec<Particle>> {
        let (Self { snapshot, types, .. }, len) = (self, chosen.len());
        let mut velocities = vec![[0.0; 3]; len];
        let keep = picker(chosen, &mut velocities);
        snapshot.visit_velocities(types, rows.clone(), &|first, block| {
            let word = |&[x, y, z]: &[f32; 3]| {
                mixed(u64::from(x.to_bits()) << 32 | u64::from(y.to_bits() ^ z.to_bits().rotate_left(16)))
            };
            self.digest.fetch_add(block.iter().map(word).fold(0, u64::wrapping_add), Relaxed);
            keep(first, block);
        })?;
        drop(keep);
        if chosen.is_empty() {
            return Ok(Vec::new());
        }
        let (mut ids, mut sources, mut heats) = (vec![0; len], vec![Source::default(); len], vec![0.0; len]);
        snapshot.visit_ids(types, rows.clone(), &picker(chosen, &mut ids))?;
        self.visit_sources(rows.clone(), &picker(chosen, &mut sources))?;
        if self.has_heat {
            snapshot.visit_internal_energies(types, rows.clone(), &picker(chosen, &mut heats))?;
        }
        let Matter { positions, masses, massless } = snapshot.read_matter(types, rows, &|_| {})?;
        let particle = |(at, &row): (usize, &u32)| {
            let Err(left_out) = massless.binary_search(&(row as usize)) else { return Particle::default() };
            let (name, kept) = (Member { id: ids[at], source: sources[at] }, row as usize - left_out);
            Particle {
                name,
                position: positions[kept],
                velocity: velocities[at],
                mass: masses.of(kept) as f32,
                heat: heats[at],
            }
        };
        Ok(chosen.iter().enumerate().map(particle).collect())
    }
}
