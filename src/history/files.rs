//! Writes one output's file from all the ranks, and reads the tracks back on any number of them.

use std::path::Path;

use crate::catalogue::tracks::{Checksum, Contents, Lengths, Record, Stamp, TracksEncoder, TracksFile};
use crate::catalogue::{Counts, Header};
use crate::comm::{Operation, World};
use crate::ground::files::sections::Share;
use crate::ground::files::staged_file::StagedFile;
use crate::ground::records::rows::Rows;
use crate::ground::records::track::TrackRows;
use crate::{Error, ErrorKind, Result, pipeline};

const REMEDY: &str = "restore it, or remove it and the same command goes on from the output before";

/// One rank's part of an output.
pub struct Product {
    pub header: Header,
    pub groups: Rows,
    pub tracks: TrackRows,
    pub record: Record,
}

fn total(world: &World, own: Checksum) -> Checksum {
    world.gather(own.0).into_iter().map(Checksum).fold(Checksum::default(), Checksum::plus)
}

/// The file appears whole or not at all. A later one that is there already may have `expected` a checksum of it.
pub fn write(world: &World, path: &Path, product: &Product, expected: Option<Checksum>) -> Result<Stamp> {
    let Product { header, groups, tracks, record } = product;
    let before: Counts = bytemuck::cast_slice(&world.sums_before(bytemuck::cast_slice(&[Counts::of(groups)])))[0];
    let contents = Contents::new(header, groups, before, tracks);
    let rows = TracksEncoder::new(&contents);
    let checksum = total(world, rows.checksum(&world.sums_before(rows.section_bytes())));
    if expected.is_some_and(|expected| expected != checksum) {
        let cause = "this missing file would not come out as it did when the later ones were made from it";
        return Err(Error::in_file(path, cause, "restore it, leave its snapshot out, or remove the later files"));
    }
    let stamp = Stamp { record: record.clone(), checksum };
    let mut total_bytes = rows.section_bytes().to_vec();
    world.reduce_each(&mut total_bytes, Operation::Sum);
    let frame = world.agree(world.is_first().then(|| rows.lay_out(path, &stamp, &total_bytes)).transpose())?;
    let staged = pipeline::fill_file(world, path, frame, &rows)?;
    world.agree(staged.map_or(Ok(()), StagedFile::commit_synced))?;
    Ok(stamp)
}

/// A file that cannot be read as it stands gets the remedy that is open to this job.
fn as_state(path: &Path, error: Error) -> Error {
    if error.kind() != ErrorKind::Damaged {
        return error;
    }
    let (text, prefix) = (error.to_string(), format!("{}: ", path.display()));
    let cause = text.strip_prefix(&prefix).unwrap_or(&text);
    Error::damaged(
        path,
        format!("the saved state is damaged: {}", cause.rsplit_once("; ").map_or(cause, |parts| parts.0)),
        REMEDY,
    )
}

pub fn open(path: &Path) -> Result<TracksFile> {
    TracksFile::open(path).map_err(|error| as_state(path, error))
}

/// This rank's run of the tracks, once the whole file is seen to be as it was written.
pub fn read(world: &World, path: &Path, stamp: &Stamp) -> Result<TrackRows> {
    let agreed = |error| as_state(path, error);
    let file = world.agree(open(path))?;
    let share = |rows: u64| pipeline::rows_of(world.rank(), world.size(), rows);
    if total(world, world.agree(file.checksum(share).map_err(agreed))?) != stamp.checksum {
        return Err(Error::damaged(path, "the saved state is damaged: its values do not have their checksum", REMEDY));
    }
    let lengths = world.agree(file.tracks().and_then(|tracks| file.lengths(share(tracks))).map_err(agreed))?;
    let (rows, before) = balanced_run(world, &lengths);
    world.agree(file.state(rows, before).map_err(agreed))
}

/// This rank's tracks, and the particles of those before them. The first tracks are the largest, so equal runs of rows
/// would be very unequal work. `lengths` are those of such a run.
fn balanced_run(world: &World, lengths: &[Lengths]) -> (std::ops::Range<u64>, Lengths) {
    let load = |&[bound, spare]: &Lengths| bound + spare + 1;
    let own: u64 = lengths.iter().map(load).sum();
    let each = world.reduce(own, Operation::Sum).div_ceil(world.size() as u64);
    let (mut passed, mut of_ranks) = (world.sums_before(&[own])[0], vec![[0; 3]; world.size()]);
    for lengths in lengths {
        let [tracks, bound, spare] = &mut of_ranks[(passed / each) as usize];
        (*tracks, *bound, *spare, passed) =
            (*tracks + 1, *bound + lengths[0], *spare + lengths[1], passed + load(lengths));
    }
    world.reduce_each(of_ranks.as_flattened_mut(), Operation::Sum);
    let [first, bound, spare] =
        [0, 1, 2].map(|count| of_ranks[..world.rank()].iter().map(|counts| counts[count]).sum());
    (first..first + of_ranks[world.rank()][0], [bound, spare])
}
