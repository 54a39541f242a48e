//! Takes a run's outputs in turn, from the last that is finished.

use std::time::Instant;

use super::checks::{self, Stated};
use super::files;
use super::particles::{InSnapshot, followed_types};
use super::plan::{self, Output, on_first};
use super::step::Step;
use super::summary::{Census, Outcome};
use crate::backend::Backend;
use crate::catalogue::tracks::Stamp;
use crate::catalogue::{Header, SubhaloSettings};
use crate::comm::World;
use crate::ground::records::track::TrackRows;
use crate::ground::system::stopwatch::{Progress, Stage, Stopwatch};
use crate::params::{HistorySettings, Parameters};
use crate::pipeline::{self, Numbered, Report, SnapshotCounts, Summary};
use crate::tracking::TracerTypes;
use crate::{Error, Result};

/// The command. Every rank calls this, and all of them get the same error if one fails.
pub fn run(world: &World, parameters: &Parameters, progress: &dyn Progress, started: Instant) -> Result<Report> {
    let threads = pipeline::start_threads(world, parameters.running.threads)?;
    let mut resources = pipeline::claim_backends(world, parameters.running.backend, threads)?;
    let backend = resources.backend(world)?;
    let mut stopwatch = Stopwatch::since(started, progress);
    let Outcome { mut summary, last, .. } = follow(world, parameters, backend, &mut stopwatch)?;
    summary.remark = Some(format!("the last output has {last}"));
    let report = Report::gather(world, &resources, &stopwatch, summary);
    report.save_timings(world, parameters.output.timings.as_deref())?;
    Ok(report)
}

/// The latest output so far.
struct Latest<'a> {
    output: &'a Output,
    stamp: Stamp,
    /// This rank's, unless they are only in the file.
    tracks: Option<TrackRows>,
}

struct Job<'a> {
    world: &'a World,
    parameters: &'a Parameters,
    settings: &'a HistorySettings,
    summary: Summary,
    has_noted_baryons: bool,
}

pub fn follow(
    world: &World,
    parameters: &Parameters,
    backend: &mut dyn Backend,
    stopwatch: &mut Stopwatch<'_>,
) -> Result<Outcome> {
    let settings = parameters.history.as_ref().expect("the parameters are for this job");
    let tracers = TracerTypes::new(&settings.rules, &parameters.halos.types);
    if !followed_types(&parameters.halos).into_iter().any(|kind| tracers.has_type(kind)) {
        let cause = "none of the linked and attached types is a tracer, so no subhalo could be followed";
        return Err(Error::new(cause, "name one of them in --tracer-types"));
    }
    let outputs =
        stopwatch.step(Stage::Start, "listing the outputs", || on_first(world, || plan::outputs(parameters)))?;
    let mut job = Job { world, parameters, settings, summary: Summary::default(), has_noted_baryons: false };
    let (mut latest, mut counts) = (None, SnapshotCounts::default());
    for (done, output) in outputs.iter().enumerate() {
        latest = Some(match (&output.stamp, &output.snapshot) {
            (None, Some(snapshot)) => {
                stopwatch.progress.begin_snapshot(&snapshot.path().to_string_lossy(), done, outputs.len());
                counts.done += 1;
                job.advance(backend, latest, (output, snapshot), outputs.get(done + 1), stopwatch)?
            }
            (stamp, _) => {
                counts.skipped += 1;
                Latest { output, stamp: stamp.clone().expect("an output has a snapshot or a file"), tracks: None }
            }
        });
    }
    let last = Census::of(world, &job.tracks_of(latest.as_mut(), stopwatch)?.tracks);
    job.summary.snapshots = Some(counts);
    let files = outputs.iter().map(|output| output.file().to_owned()).collect();
    Ok(Outcome { files, followed: counts.done, last, summary: job.summary })
}

impl Job<'_> {
    fn advance<'a>(
        &mut self,
        backend: &mut dyn Backend,
        mut latest: Option<Latest<'_>>,
        (output, snapshot): (&'a Output, &Numbered),
        next: Option<&Output>,
        stopwatch: &mut Stopwatch<'_>,
    ) -> Result<Latest<'a>> {
        let (world, parameters) = (self.world, &snapshot.parameters(self.parameters));
        let last = self.tracks_of(latest.as_mut(), stopwatch)?;
        let (snapshot, facts) = stopwatch.step(Stage::Start, "opening the snapshot", || -> Result<_> {
            let snapshot = pipeline::open_snapshot(world, &parameters.input, &parameters.halos)?;
            let facts = on_first(world, || Ok(checks::facts_of(&snapshot, parameters.input.reading.boundary)))?;
            if let Some(Latest { output, stamp, .. }) = &latest {
                let earlier = Stated { facts: &stamp.record.snapshot, path: output.file() };
                checks::follows(earlier, Stated { facts: &facts, path: snapshot.path() })?;
            }
            pipeline::check_memory_for(world, &snapshot, parameters)?;
            Ok((snapshot, facts))
        })?;
        self.has_noted_baryons = self.has_noted_baryons || pipeline::note_left_out(&snapshot, &parameters.halos, true);

        let previous = latest.as_ref().map(|latest| &latest.stamp);
        let step = Step { world, parameters, settings: self.settings, output: output.number, previous };
        let product = step.run(backend, snapshot, facts, last, stopwatch)?;
        let awaited =
            next.and_then(|next| next.stamp.as_ref()?.record.previous).filter(|link| link.output == output.number);
        let write = || files::write(world, output.file(), &product, awaited.map(|link| link.checksum));
        let stamp = stopwatch.step(Stage::Write, "writing the tracks", write)?;

        let census = Census::of(world, &product.tracks.tracks);
        log::info!("wrote {} with {census}", output.file().display());
        let mut header = Header { total_subhalos: census.resolved(), ..product.header };
        header.settings.subhalos = Some(SubhaloSettings::default());
        self.summary.add(&header, &product.groups, vec![output.file().to_owned()]);
        Ok(Latest { output, stamp, tracks: Some(product.tracks) })
    }

    /// Takes them from memory, or reads them once their file is seen to be whole and to be that of its snapshot.
    fn tracks_of(&self, latest: Option<&mut Latest<'_>>, stopwatch: &mut Stopwatch<'_>) -> Result<TrackRows> {
        let Some(Latest { output, stamp, tracks }) = latest else { return Ok(TrackRows::default()) };
        if let Some(tracks) = tracks.take() {
            return Ok(tracks);
        }
        stopwatch.step(Stage::Read, "reading the saved tracks", || {
            let tracks = files::read(self.world, output.file(), stamp)?;
            log::info!("the tracks go on from {}", output.file().display());
            let Some(snapshot) = output.snapshot.as_ref().filter(|_| !self.settings.trusts_snapshots) else {
                return Ok(tracks);
            };
            let Parameters { input, halos, .. } = snapshot.parameters(self.parameters);
            // It is not needed any more, so it may be gone or unreadable.
            let opened = pipeline::open_snapshot(self.world, &input, &halos);
            match opened.and_then(|opened| InSnapshot::new(&opened, &followed_types(&halos)).read_digest(self.world)) {
                Ok(digest) if digest != stamp.record.digest => {
                    Err(checks::not_the_origin(snapshot.path(), output.file(), "its particles have other velocities"))
                }
                _ => Ok(tracks),
            }
        })
    }
}
