//! `matchmaker find`, alone or as one rank of many.

use std::io::Write;
use std::process::ExitCode;
use std::time::Instant;

use super::progress::Display;
use super::{heap, logger};
use crate::comm::World;
use crate::ground::system::stopwatch::Progress;
use crate::params::{FlagSet, Flags, Parameters};
use crate::pipeline::Report;
use crate::{Result, pipeline};

pub const EXAMPLES: &str = "\
Examples:
  matchmaker find --snapshot output/snapshot_099 --output halos --format fits
  matchmaker find params.toml --b-fof 0.168 --np-min 32
  mpirun -np 8 matchmaker find --snapshot snapdir_099 --format hdf5 --attach gas,stars,bh
  matchmaker find --snapshot output/ --output catalogues/halos --format hdf5 --subhalos";

pub fn run(flags: Flags) -> Result<ExitCode> {
    on_ranks(&flags, |world, parameters, progress, started| {
        if parameters.halos.subhalos.is_some() {
            heap::keep_freed_arrays();
        }
        pipeline::run(world, parameters, progress, started)
    })
}

/// Runs a job with its progress shown, and reports how it went.
pub fn on_ranks<const HISTORY: bool>(
    flags: &FlagSet<true, HISTORY>,
    job: fn(&World, &Parameters, &dyn Progress, Instant) -> Result<Report>,
) -> Result<ExitCode> {
    let started = Instant::now();
    let world = World::launched()?;
    if !world.is_first() {
        log::set_max_level(log::LevelFilter::Off);
    }
    let outcome = {
        let display = world.is_first().then(|| Display::new(started));
        let progress = display.as_ref().map_or(&() as &dyn Progress, |display| display);
        pipeline::agree_on_parameters(&world, flags).and_then(|parameters| job(&world, &parameters, progress, started))
    };
    // This is said while MPI still holds the other ranks: a launcher kills them all once one has failed.
    let outcome = outcome.and_then(|report| {
        if world.is_first() {
            // A closed pipe is no reason to fail a run that has written its catalogue.
            drop(write!(std::io::stdout(), "{report}"));
        }
        report.failure.map_or(Ok(()), Err)
    });
    if let (Err(error), true) = (&outcome, world.is_first()) {
        logger::report(error);
    }
    world.barrier();
    Ok(if outcome.is_ok() { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
