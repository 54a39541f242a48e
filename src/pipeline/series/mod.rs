//! A run over many snapshots: one catalogue each, on resources that are claimed once.

pub mod plan;
mod resume;

use std::path::{Path, PathBuf};

use super::output::summary::{SnapshotCounts, Summary, counted};
use super::resources::backends::Resources;
use super::{input, output, steps};
use crate::comm::World;
use crate::ground::files::identity::refuse_overwriting;
use crate::ground::files::staged_file::create_folder_of;
use crate::ground::system::stopwatch::{Stage, Stopwatch};
use crate::params::Parameters;
use crate::snapshot::Snapshot;
use crate::{Error, Result, catalogue};
use plan::Numbered;
use resume::Origin;

/// Makes the catalogues' folder, and fails now on what would fail for every snapshot or would lose an input.
pub fn prepare(world: &World, parameters: &Parameters, outputs: &[Numbered]) -> Result<()> {
    let check = |own: PathBuf| {
        create_folder_of(&own)?;
        catalogue::check_writable(&own, parameters.output.format)
    };
    world.agree(parameters.output.path_of(world.rank()).map_or(Ok(()), check))?;
    world.agree(if world.is_first() { check_names(world.size(), parameters, outputs) } else { Ok(()) })
}

fn check_names(ranks: usize, parameters: &Parameters, outputs: &[Numbered]) -> Result<()> {
    let each: Vec<Parameters> = outputs.iter().map(|output| output.parameters(parameters)).collect();
    let catalogues = each.iter().flat_map(|one| one.output.paths(ranks));
    let written = catalogues.flat_map(|path| [resume::note_path(&path), path]).chain(parameters.output.timings.clone());
    let inputs = each.iter().flat_map(files_read).chain(parameters.file.clone());
    refuse_overwriting(written, inputs)?;
    each.iter().try_for_each(|one| output::check_timings(&one.output))
}

/// As far as can be told quietly: what there is to say about a snapshot is said in its turn.
fn files_read(parameters: &Parameters) -> Vec<PathBuf> {
    let (input, level) = (&parameters.input, log::max_level());
    log::set_max_level(log::LevelFilter::Off);
    let snapshot = Snapshot::inspect(&input.snapshot, &input.reading, &[]);
    log::set_max_level(level);
    snapshot.iter().flat_map(Snapshot::files).map(Path::to_owned).chain([input.snapshot.as_path()]).collect()
}

/// Goes on past a snapshot that fails. Returns what was done, and an error that names those that failed.
pub fn run(
    world: &World,
    parameters: &Parameters,
    outputs: &[Numbered],
    resources: &mut Resources,
    stopwatch: &mut Stopwatch<'_>,
) -> (Summary, Option<Error>) {
    let (mut summary, mut counts, mut failed) = (Summary::default(), SnapshotCounts::default(), Vec::new());
    let mut has_noted_baryons = false;
    for (done, output) in outputs.iter().enumerate() {
        stopwatch.progress.begin_snapshot(&output.path().to_string_lossy(), done, outputs.len());
        let own = output.parameters(parameters);
        match run_one(world, &own, resources, stopwatch, &mut summary, &mut has_noted_baryons) {
            Ok(Outcome::Done) => counts.done += 1,
            Ok(Outcome::UpToDate) => counts.skipped += 1,
            Err(error) => {
                log::warn!("snapshot {} is left out: {error}", output.number);
                if let Some(old) = own.output.path_of(0).filter(|path| path.is_file()) {
                    log::warn!("{} is from an earlier run, and is left as it was", old.display());
                }
                failed.push((output.path(), error));
            }
        }
    }
    summary.snapshots = Some(SnapshotCounts { failed: failed.len(), ..counts });
    (summary, failure(&failed, outputs.len()))
}

enum Outcome {
    Done,
    UpToDate,
}

fn run_one(
    world: &World,
    parameters: &Parameters,
    resources: &mut Resources,
    stopwatch: &mut Stopwatch<'_>,
    summary: &mut Summary,
    has_noted_baryons: &mut bool,
) -> Result<Outcome> {
    let pending = stopwatch.step(Stage::Start, "opening the snapshot", || open_unless_done(world, parameters))?;
    let Some((snapshot, origin)) = pending else {
        log::info!("its catalogue is up to date");
        return Ok(Outcome::UpToDate);
    };
    *has_noted_baryons = *has_noted_baryons || input::note_left_out(&snapshot, &parameters.halos, true);
    let (header, rows) = steps::search(world, snapshot, parameters, || resources.backend(world), stopwatch)?;
    let files = stopwatch.step(Stage::Write, "writing the catalogue", || {
        output::write(world, &parameters.output, &header, &rows).inspect(|_| origin.mark_done(world))
    })?;
    log::info!("wrote {} to {}", counted(header.total_halos, "halo"), files[0].display());
    summary.add(&header, &rows, files);
    Ok(Outcome::Done)
}

fn open_unless_done(world: &World, parameters: &Parameters) -> Result<Option<(Snapshot, Origin)>> {
    let snapshot = steps::open(world, &parameters.input, &parameters.halos)?;
    let origin = Origin::new(world, parameters, &snapshot.files());
    if origin.is_done(world) && !output::labels::is_missing(world, &parameters.output) {
        return Ok(None);
    }
    steps::check_memory(world, &snapshot, parameters)?;
    steps::check_outputs(world, &snapshot, parameters)?;
    Ok(Some((snapshot, origin)))
}

fn failure(failed: &[(&Path, Error)], total: usize) -> Option<Error> {
    let (_, first_error) = failed.first()?;
    let names: Vec<_> = failed.iter().map(|(path, _)| path.to_string_lossy()).collect();
    let cause =
        format!("{} of {total} snapshots failed ({}), the first with: {first_error}", names.len(), names.join(", "));
    Some(Error::new(cause, "then run the same command, which skips the finished ones"))
}
