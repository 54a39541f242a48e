//! The steps that every snapshot goes through, however many a run has and wherever its catalogue goes.

use super::input::{self, star_formation};
use super::output;
use super::resources::agreement;
use super::resources::memory::{self, ByRole, Detail, Need};
use super::search::Search;
use crate::Result;
use crate::backend::Backend;
use crate::catalogue::Header;
use crate::comm::World;
use crate::ground::records::particles::TYPE_COUNT;
use crate::ground::records::rows::Rows;
use crate::ground::system::stopwatch::{Stage, Stopwatch};
use crate::params::{HaloSettings, InputSettings, Parameters};
use crate::snapshot::Snapshot;

pub fn open(world: &World, settings: &InputSettings, halos: &HaloSettings) -> Result<Snapshot> {
    let snapshot = input::open(world, settings, &halos.types, &halos.attach)?;
    agreement::check_same_files(world, &snapshot.files())?;
    Ok(snapshot)
}

/// Fails now if the catalogue could not be written, or would replace an input.
pub fn check_outputs(world: &World, snapshot: &Snapshot, parameters: &Parameters) -> Result<()> {
    // The name that was given may be a virtual file, which only leads to those that are read.
    let named = parameters.input.snapshot.as_path();
    let mut inputs = snapshot.files();
    inputs.push(&named);
    inputs.extend(parameters.file.as_deref());
    output::check_paths(world, &parameters.output, &inputs)
}

pub fn check_memory(world: &World, snapshot: &Snapshot, parameters: &Parameters) -> Result<()> {
    let (halos, with_structure) = (&parameters.halos, parameters.with_structure());
    let massive: Vec<usize> = (0..TYPE_COUNT).filter(|&kind| snapshot.has_mass(kind)).collect();
    let [linked, attached, all] = [&halos.types, &halos.attach, &massive].map(|types| input::count(snapshot, types));
    let particles = ByRole { linked, attached, bystanders: all.saturating_sub(linked + attached) };
    let detail = match (halos.subhalos, with_structure) {
        _ if parameters.history.is_some() => Detail::Tracks,
        (Some(_), _) => Detail::Subhalos,
        (None, true) => Detail::Structure,
        (None, false) => Detail::Halos,
    };
    memory::check(world, snapshot.path(), Need::of(particles, detail, world.size() as u64))
}

/// From an open snapshot to this rank's rows of its catalogue. The backend is not asked for until the positions are read.
pub fn search<'a>(
    world: &World,
    mut snapshot: Snapshot,
    parameters: &Parameters,
    backend: impl FnOnce() -> Result<&'a mut dyn Backend>,
    stopwatch: &mut Stopwatch<'_>,
) -> Result<(Header, Rows)> {
    let (boundary, with_structure) = (parameters.input.reading.boundary, parameters.with_structure());
    let input::Description { header, coarse_types } = stopwatch.step(Stage::Start, "surveying the snapshot", || {
        input::describe(world, &mut snapshot, boundary, &parameters.halos, with_structure)
    })?;
    let softenings = input::softenings(&snapshot, &parameters.halos);
    let input = input::read(world, &snapshot, &header.settings, &coarse_types, with_structure, softenings, stopwatch)?;
    let backend = stopwatch.step(Stage::Start, "waiting for the backend", backend)?;
    let linking = input::linking(&snapshot, &header);
    let (header, mut rows) = Search { world, backend, stopwatch, linking, header }.catalogue(input)?;
    if header.settings.star_formation {
        stopwatch
            .step(Stage::Read, "summing star formation rates", || star_formation::add(world, &snapshot, &mut rows))?;
    }
    Ok((header, rows))
}
