//! The order of a run's steps.

use std::time::Instant;

use super::output::report::Report;
use super::output::summary::Summary;
use super::resources::{backends, threads};
use super::series::{self, plan};
use super::{input, output, steps};
use crate::backend::Backend;
use crate::catalogue::Header;
use crate::comm::World;
use crate::ground::records::rows::Rows;
use crate::ground::system::stopwatch::{Progress, Stage, Stopwatch};
use crate::params::Parameters;
use crate::{Error, Result};

/// Every rank calls this, and all of them get the same error if one fails.
pub fn run(world: &World, parameters: &Parameters, progress: &dyn Progress, started: Instant) -> Result<Report> {
    let threads = threads::start(world, parameters.running.threads)?;
    if let Some(outputs) = plan::numbered_snapshots(world, &parameters.input.snapshot, &parameters.further_snapshots)? {
        return run_many(world, parameters, &outputs, threads, progress, started);
    }
    let snapshot = steps::open(world, &parameters.input, &parameters.halos)?;
    input::note_left_out(&snapshot, &parameters.halos, false);
    steps::check_memory(world, &snapshot, parameters)?;
    steps::check_outputs(world, &snapshot, parameters)?;
    let mut resources = backends::claim(world, parameters.running.backend, threads)?;

    let mut stopwatch = Stopwatch::since(started, progress);
    let (header, rows) = steps::search(world, snapshot, parameters, || resources.backend(world), &mut stopwatch)?;
    let write = || output::write(world, &parameters.output, &header, &rows);
    let files = stopwatch.step(Stage::Write, "writing the catalogue", write)?;

    let mut summary = Summary::default();
    summary.add(&header, &rows, files);
    let report = Report::gather(world, &resources, &stopwatch, summary);
    report.save_timings(world, parameters.output.timings.as_deref())?;
    Ok(report)
}

fn run_many(
    world: &World,
    parameters: &Parameters,
    outputs: &[plan::Numbered],
    threads: usize,
    progress: &dyn Progress,
    started: Instant,
) -> Result<Report> {
    series::prepare(world, parameters, outputs)?;
    let mut resources = backends::claim(world, parameters.running.backend, threads)?;
    // A device that does not start is no fault of the first snapshot.
    resources.backend(world)?;

    let mut stopwatch = Stopwatch::since(started, progress);
    let (summary, failure) = series::run(world, parameters, outputs, &mut resources, &mut stopwatch);

    let mut report = Report::gather(world, &resources, &stopwatch, summary);
    report.failure = failure;
    report.save_timings(world, parameters.output.timings.as_deref())?;
    Ok(report)
}

/// One snapshot's catalogue in memory, by this process and the current thread pool. Nothing is written.
pub fn catalogue_of(
    parameters: &Parameters,
    backend: &mut dyn Backend,
    stopwatch: &mut Stopwatch<'_>,
) -> Result<(Header, Rows)> {
    if !parameters.further_snapshots.is_empty() {
        return Err(Error::new("several snapshots are named", "name one at a time"));
    }
    let world = &World::solo();
    let snapshot = steps::open(world, &parameters.input, &parameters.halos)?;
    input::note_left_out(&snapshot, &parameters.halos, false);
    steps::check_memory(world, &snapshot, parameters)?;
    steps::search(world, snapshot, parameters, || Ok(backend), stopwatch)
}
