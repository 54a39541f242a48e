//! The order of one output's steps.

use super::batches::{self, Results};
use super::checks;
use super::files::Product;
use super::particles::{InSnapshot, followed_types};
use crate::backend::Backend;
use crate::catalogue::tracks::{Facts, Record, Stamp};
use crate::comm::World;
use crate::domain::KeyedRows;
use crate::domain::tracks::{self, Directory, Held, Particle, Settled, SharedIds, Shares, Sought, Whereabouts};
use crate::ground::algorithms::parts::mapped;
use crate::ground::records::halo::{Halo, Structure};
use crate::ground::records::rows::Rows;
use crate::ground::records::track::{NEVER, TrackRows};
use crate::ground::system::interrupt;
use crate::ground::system::stopwatch::{Stage, Stopwatch};
use crate::params::{HistorySettings, Parameters};
use crate::pipeline::{self, Paused};
use crate::snapshot::{Boundary, Snapshot};
use crate::tracking::{Rules, TracerTypes};
use crate::{Error, Result};

/// A subhalo of this many particles may merge, but its core seldom comes apart.
const LARGE: u64 = 50;

pub struct Step<'a> {
    pub world: &'a World,
    pub parameters: &'a Parameters,
    pub settings: &'a HistorySettings,
    pub output: i32,
    pub previous: Option<&'a Stamp>,
}

impl Step<'_> {
    /// Carries `last`, this rank's tracks of the previous output, to the snapshot.
    pub fn run(
        &self,
        backend: &mut dyn Backend,
        mut snapshot: Snapshot,
        facts: Facts,
        last: TrackRows,
        stopwatch: &mut Stopwatch<'_>,
    ) -> Result<Product> {
        let &Self { world, parameters, settings, output, previous } = self;
        let types = followed_types(&parameters.halos);
        let shares = Shares::new(world, &types, &snapshot.header().counts);
        let tracers = TracerTypes::new(&settings.rules, &parameters.halos.types);

        // 1. The sources' IDs become rows of this snapshot, before the search needs the memory.
        let (mut sought, shared) = stopwatch.step(Stage::Exchange, "looking up the tracks' particles", || {
            self.look_up(&snapshot, &types, &shares, last, tracers)
        })?;

        // 2. The groups are found, and each has its members on one rank.
        interrupt::check()?;
        let (paused, holdings) = Paused::start(world, backend, &mut snapshot, parameters, stopwatch)?;
        let mut held =
            stopwatch.step(Stage::Structure, "numbering halos", || Held::new(world, holdings, paused.common_mass));
        let previous_output = previous.map_or(NEVER, |stamp| stamp.record.output);
        let rules = Rules { settings: &settings.rules, tracers, subhalos: paused.rules, output, previous_output };

        // 3. The tracks go to their hosts.
        let mut stored = InSnapshot::new(&snapshot, &types);
        stored.has_heat = paused.has_heat;
        let whereabouts = stopwatch.step(Stage::Read, "reading tracked particles outside halos", || {
            Whereabouts::new(world, &shares, &held, &mut sought, &stored)
        })?;
        let large = LARGE.max(parameters.halos.np_min.saturating_mul(2)).try_into().unwrap_or(i64::MAX);
        let mut guests = stopwatch.step(Stage::Exchange, "finding the tracks' hosts", || {
            tracks::send_to_hosts(world, sought, whereabouts, held.len(), large, &rules)
        });
        if guests.survival.is_implausible() && !settings.trusts_snapshots {
            return Err(checks::dissolved(snapshot.path(), guests.survival.dissolved, guests.survival.tried));
        }

        // 4. They are unbound there.
        let results = stopwatch.counted_step(Stage::Subhalos, "unbinding tracks", held.len() as u64, |progress| {
            world.agree(batches::advance(backend, &held, &guests, &rules, progress))
        })?;
        let (Results { mut settled, members, structures, centres }, strays) =
            (results, std::mem::take(&mut guests.strays));
        drop(guests);
        held.forget_motion();

        // 5. Tracks and groups go to the ranks that write their rows.
        if paused.has_star_formation() {
            let add = || add_star_formation(world, &snapshot, &mut settled, &held, &strays);
            stopwatch.step(Stage::Read, "summing star formation rates", add)?;
        }
        let (tracks, piece) = stopwatch.step(Stage::Merge, "sorting tracks", || {
            let tracks = tracks::collect_tracks(world, settled, |slot| held.name(&strays, slot));
            let (keys, halos) = held.entries.iter().map(|entry| (entry.key, entry.halo)).unzip();
            let members = mapped(&members, |&slot| held.name(&strays, slot));
            (tracks, KeyedRows { keys, rows: Rows { halos, structures, members, subhalos: Vec::new() } })
        });
        drop((held, strays, members));
        let (header, groups) = paused.finish(world, backend, &snapshot, (piece, centres), stopwatch)?;
        let record = Record {
            output,
            previous: previous.map(Stamp::link),
            settings: checks::settings_of(parameters),
            snapshot: facts,
            digest: stored.digest(world),
            shared_ids: shared.0,
        };
        Ok(Product { header, groups, tracks, record })
    }

    fn look_up(
        &self,
        snapshot: &Snapshot,
        types: &[usize],
        shares: &Shares,
        last: TrackRows,
        tracers: TracerTypes,
    ) -> Result<(Sought, SharedIds)> {
        let (directory, earlier) = (self.directory(snapshot, types, shares)?, self.previous.map(|stamp| &stamp.record));
        let (shared, was_shared) = (directory.shared, SharedIds(earlier.map_or(0, |record| record.shared_ids)));
        if shared.0 != 0 && was_shared.0 == 0 {
            let path = snapshot.path().display();
            log::warn!(
                "{path}: particles of different types share IDs, which are told apart here, but which SOAP refuses"
            );
        }
        let mut sought = Sought::new(self.world, directory, last, was_shared);
        if let Some(earlier) = earlier {
            let is_strict =
                !self.settings.trusts_snapshots && self.parameters.input.reading.boundary == Boundary::Periodic;
            checks::dark_matter_is_kept(
                self.world,
                snapshot,
                &earlier.snapshot,
                types,
                sought.lost_dark_matter,
                is_strict,
            )?;
        }
        sought.clean(self.world, shares, tracers, self.settings.rules.min_tracers);
        Ok((sought, shared))
    }

    fn directory(&self, snapshot: &Snapshot, types: &[usize], shares: &Shares) -> Result<Directory> {
        if let Some(kind) = types.iter().find(|&&kind| !snapshot.has_ids(&[kind])) {
            let cause = format!("the particle IDs of type {kind} are missing, and tracks follow particles by them");
            return Err(Error::in_file(snapshot.path(), cause, "use snapshots that have IDs, or leave that type out"));
        }
        let mut stored = InSnapshot::new(snapshot, types);
        loop {
            let directory = Directory::new(self.world, shares, &stored)?;
            let Some((id, kind)) = directory.duplicate else { return Ok(directory) };
            // Some codes give all swallowed particles one ID.
            if std::mem::replace(&mut stored.sifts, true) {
                let cause = format!("particle IDs are duplicated: two particles of type {kind} have the ID {id}");
                return Err(Error::in_file(
                    snapshot.path(),
                    cause,
                    "tracks need unique IDs, so check the file, or leave that type out",
                ));
            }
        }
    }
}

/// Each track's bound particles are summed as a halo's members are.
fn add_star_formation(
    world: &World,
    snapshot: &Snapshot,
    settled: &mut [Settled],
    held: &Held,
    strays: &[Particle],
) -> Result<()> {
    let bound = settled.iter().flat_map(|one| &one.source[..one.track.bound as usize]);
    let mut rows = Rows {
        halos: settled.iter().map(|one| Halo { members: one.track.bound as u64, ..Halo::default() }).collect(),
        structures: vec![Structure::default(); settled.len()],
        members: bound.map(|&slot| held.name(strays, slot)).collect(),
        subhalos: Vec::new(),
    };
    pipeline::add_star_formation(world, snapshot, &mut rows)?;
    for (one, sums) in settled.iter_mut().zip(rows.structures) {
        one.track.measures.star_formation_rate = sums.star_formation_rate;
    }
    Ok(())
}
