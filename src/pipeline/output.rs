//! Writes the ranks' rows to one file, or to one file a rank.

use std::path::PathBuf;

use super::merged;
use crate::catalogue::{self, Counts, Header};
use crate::comm::World;
use crate::ground::files::staged_file::StagedFile;
use crate::ground::records::rows::Rows;
use crate::params::OutputSettings;
use crate::snapshot::Snapshot;
use crate::{Error, Result};

/// The file that `rank` writes, if any.
fn path_of(rank: usize, settings: &OutputSettings) -> Option<PathBuf> {
    let part = settings.per_rank.then_some(rank);
    (settings.per_rank || rank == 0).then(|| settings.format.path(&settings.prefix, part))
}

/// Fails now if writing would fail at the end.
pub fn check_paths(world: &World, snapshot: &Snapshot, settings: &OutputSettings) -> Result<()> {
    let check = || {
        let catalogue = path_of(world.rank(), settings);
        let timings = settings.timings.as_ref().filter(|_| world.is_first());
        if let Some(path) = catalogue.iter().chain(timings).find(|path| snapshot.includes(path)) {
            return Err(Error::in_file(path, "the output would replace the snapshot", "choose another name for it"));
        }
        if let Some(path) = timings {
            if catalogue.as_ref().is_some_and(|other| std::path::absolute(other).ok() == std::path::absolute(path).ok())
            {
                return Err(Error::in_file(
                    path,
                    "the timings would replace the catalogue",
                    "choose another name for them",
                ));
            }
            StagedFile::create(path)?;
        }
        catalogue.map_or(Ok(()), |path| catalogue::check_writable(&path, settings.format))
    };
    world.agree(check())
}

/// Returns the files of all ranks. None replaces an older one until all are complete.
pub fn write(world: &World, settings: &OutputSettings, header: &Header, rows: &Rows) -> Result<Vec<PathBuf>> {
    let &OutputSettings { ref prefix, format, per_rank, .. } = settings;
    let path = format.path(prefix, per_rank.then_some(world.rank()));
    let sums = world.sums_before(bytemuck::cast_slice(&[Counts::of(rows)]));
    let before: Counts = bytemuck::cast_slice(&sums)[0];
    let staged = if per_rank {
        let written = catalogue::write_part(&path, format, header, world.size(), before, rows);
        Some(world.agree(written.and_then(|staged| staged.sync().map(|()| staged)))?)
    } else {
        merged::write(world, &path, format, header, before, rows)?
    };
    world.agree(staged.map_or(Ok(()), StagedFile::commit_synced))?;

    let files: Vec<PathBuf> = (0..world.size()).filter_map(|rank| path_of(rank, settings)).collect();
    if world.is_first() {
        warn_of_leftovers(settings, world.size());
    }
    Ok(files)
}

/// A merged file beside per-rank ones, or the files of more ranks, would pass for part of this catalogue.
fn warn_of_leftovers(settings: &OutputSettings, ranks: usize) {
    let is_new = |rank: Option<usize>| rank.map_or(!settings.per_rank, |rank| settings.per_rank && rank < ranks);
    let mut leftovers = catalogue::files_with_prefix(&settings.prefix, settings.format);
    leftovers.retain(|&(rank, _)| !is_new(rank));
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
