//! Writes the ranks' rows to one file, or to one file a rank.

mod blocks;
pub mod labels;
pub mod merged;
pub mod report;
pub mod summary;

use std::path::{Path, PathBuf};

use crate::Result;
use crate::catalogue::{self, Counts, FirstRows, Format, Header};
use crate::comm::World;
use crate::ground::files::identity::refuse_overwriting;
use crate::ground::files::staged_file::{StagedFile, create_folder_of};
use crate::ground::records::rows::Rows;
use crate::params::OutputSettings;

/// Makes the catalogue's folder. Fails now if writing would fail at the end, or would replace one of the `inputs`.
pub fn check_paths(world: &World, settings: &OutputSettings, inputs: &[&Path]) -> Result<()> {
    let check = || {
        let own = settings.path_of(world.rank());
        own.as_deref().map_or(Ok(()), create_folder_of)?;
        if world.is_first() {
            let labels = labels::path(settings);
            refuse_overwriting(settings.paths(world.size()).iter().chain(&labels).chain(&settings.timings), inputs)?;
            labels.iter().try_for_each(|path| StagedFile::create(path).map(drop))?;
            own.iter().for_each(|path| catalogue::warn_if_misleading(path, settings.format));
            check_timings(settings)?;
        } else {
            // This rank may have a disk of its own.
            refuse_overwriting(&own, inputs)?;
        }
        own.map_or(Ok(()), |path| catalogue::check_writable(&path, settings.format))
    };
    world.agree(check())
}

pub fn check_timings(settings: &OutputSettings) -> Result<()> {
    let Some(timings) = &settings.timings else { return Ok(()) };
    if settings.format == Format::Hdf5 && !settings.per_rank {
        // This name is about to be a link to the catalogue.
        refuse_overwriting([&Format::Hdf5.path(&settings.prefix, Some(0)), timings], None::<&Path>)?;
    }
    StagedFile::create(timings).map(drop)
}

/// Returns the files of all ranks. None replaces an older one until all are complete.
pub fn write(world: &World, settings: &OutputSettings, header: &Header, rows: &Rows) -> Result<Vec<PathBuf>> {
    let &OutputSettings { ref prefix, format, per_rank, .. } = settings;
    let path = format.path(prefix, per_rank.then_some(world.rank()));
    let sums = world.sums_before(bytemuck::cast_slice(&[Counts::of(rows)]));
    let before: Counts = bytemuck::cast_slice(&sums)[0];
    let staged = if per_rank {
        let firsts = world.gather(before.halos).into_iter().zip(world.gather(before.subhalos));
        let files: Vec<_> = firsts.map(|(halo, subhalo)| FirstRows { halo, subhalo }).collect();
        let written = catalogue::write_part(&path, format, header, &files, before, rows);
        Some(world.agree(written.and_then(|staged| staged.sync().map(|()| staged)))?)
    } else {
        merged::write(world, &path, format, header, before, rows)?
    };
    let labels_path = labels::path(settings);
    let labels = labels_path.as_ref().map(|path| labels::write(world, path, header, before, rows)).transpose()?;
    world.agree(staged.into_iter().chain(labels.flatten()).try_for_each(StagedFile::commit_synced))?;

    if world.is_first() {
        warn_of_leftovers(settings, world.size());
    }
    Ok(settings.paths(world.size()).into_iter().chain(labels_path).collect())
}

/// A merged file beside per-rank ones, the files of more ranks, or old labels would pass for part of this catalogue.
fn warn_of_leftovers(settings: &OutputSettings, ranks: usize) {
    let is_new = |rank: Option<usize>| rank.map_or(!settings.per_rank, |rank| settings.per_rank && rank < ranks);
    let mut leftovers = catalogue::files_with_prefix(&settings.prefix, settings.format);
    leftovers.retain(|&(rank, _)| !is_new(rank));
    if settings.format == Format::Hdf5 && !settings.labels && labels::name(settings).exists() {
        leftovers.push((None, labels::name(settings)));
    }
    match &leftovers[..] {
        [] => {}
        [(_, only)] => log::warn!("{} is from an earlier run, not part of this catalogue; remove it", only.display()),
        [(_, first), .., (_, last)] => log::warn!(
            "{} files, {} to {}, are from an earlier run, not part of this catalogue; remove them",
            leftovers.len(),
            first.display(),
            last.display()
        ),
    }
}
