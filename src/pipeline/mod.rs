//! A whole run, from parameters to files.

mod input;
mod measure;
mod merged;
mod output;
mod report;
mod resources;
mod search;
mod structure;
#[cfg(test)]
mod tests;

use std::time::Instant;

pub use input::Input;
pub use report::Report;
pub use resources::open_backend;
pub use search::Search;

use crate::Result;
use crate::catalogue::Format;
use crate::comm::World;
use crate::ground::system::stopwatch::{Progress, Stage, Stopwatch};
use crate::params::Parameters;

/// Every rank calls this, and all of them get the same error if one fails.
pub fn run(world: &World, parameters: &Parameters, progress: &dyn Progress, started: Instant) -> Result<Report> {
    let mut stopwatch = Stopwatch::new(progress);
    let (halos, with_structure) = (&parameters.halos, parameters.output.format == Format::Hdf5);
    let mut snapshot = input::open(world, &parameters.input, &halos.types, &halos.attach)?;
    let particles = input::count(&snapshot, &halos.types) + input::count(&snapshot, &halos.attach);
    output::check_paths(world, &snapshot, &parameters.output)?;
    let mut resources = resources::claim(world, &snapshot, particles, parameters.running)?;

    let header = input::describe(world, &mut snapshot, parameters.input.reading.boundary, halos, with_structure)?;
    let input = input::read(world, &snapshot, &header, with_structure, &mut stopwatch)?;
    let linking = input::linking(&snapshot, &header);
    let search = Search { world, backend: resources.backend.as_mut(), stopwatch: &mut stopwatch, linking, header };
    let (header, rows) = search.catalogue(input)?;
    let files = stopwatch
        .step(Stage::Write, "writing the catalogue", || output::write(world, &parameters.output, &header, &rows))?;

    let mut report = Report::gather(world, &resources, &stopwatch, started, particles, &header, &rows);
    report.files = files;
    report.save_timings(world, parameters.output.timings.as_deref())?;
    Ok(report)
}
