//! Writes the ranks' rows to one file, or to one file a rank.

use std::path::PathBuf;

use crate::catalogue::{self, Header, Part, Writer};
use crate::comm::World;
use crate::ground::files::staged_file::StagedFile;
use crate::ground::records::halo::{Halo, Structure};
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
    let own_part = own_part(world, rows);
    let whole = Part { files: 1, halos: header.total_halos, members: header.total_members, ..Part::default() };
    let (part, writers) = if settings.per_rank { (own_part, &World::solo()) } else { (whole, world) };
    let create = |path: PathBuf| Writer::create(&path, settings.format, header, part);
    let mut writer = world.agree(path_of(world.rank(), settings).map(create).transpose())?;

    // After a failure the rest must still be received, or its senders would wait for ever.
    let mut outcome = Ok(());
    let mut attempt = |action: &dyn Fn(&mut Writer) -> Result<()>| {
        if let (Ok(()), Some(writer)) = (&outcome, &mut writer) {
            outcome = action(writer);
        }
    };
    if settings.format == catalogue::Format::Hdf5 {
        let joined: Vec<Row> = rows.halos.iter().zip(&rows.structures).map(|(&h, &s)| Row(h, s)).collect();
        writers.stream_to_first(&joined, |run| {
            let (halos, structures): (Vec<_>, Vec<_>) = run.iter().map(|&Row(h, s)| (h, s)).unzip();
            attempt(&|writer| writer.append_halos(&halos, &structures));
        });
        writers.stream_to_first(&rows.members, |run| attempt(&|writer| writer.append_members(run)));
    } else {
        writers.stream_to_first(&rows.halos, |run| attempt(&|writer| writer.append_halos(run, &[])));
    }
    let staged = world.agree(outcome.and_then(|()| writer.map(Writer::finish).transpose()))?;
    world.agree(staged.map_or(Ok(()), StagedFile::commit))?;

    if let Some(stale) = path_of(world.size(), settings).filter(|path| world.is_first() && path.exists()) {
        log::warn!("{} and any after it are from an earlier run on more ranks; remove them", stale.display());
    }
    Ok((0..world.size()).filter_map(|rank| path_of(rank, settings)).collect())
}

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Row(Halo, Structure);

fn own_part(world: &World, rows: &Rows) -> Part {
    let (halos, members) = (rows.halos.len() as u64, rows.halos.iter().map(|halo| halo.members).sum());
    let before = |count: u64| world.gather(count)[..world.rank()].iter().sum();
    Part { files: world.size(), first_halo: before(halos), halos, first_member: before(members), members }
}
