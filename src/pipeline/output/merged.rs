//! One file from the rows of all the ranks. The first lays it out, and each writes its own rows into it.

use std::ffi::OsStr;
use std::fs::File;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::FileExt;
use std::path::Path;

use super::blocks;
use crate::catalogue::{Counts, Encoder, FirstRows, Format, Frame, Header, Part};
use crate::comm::{Operation, World};
use crate::ground::files::file_system;
use crate::ground::files::sections::{self, Blocks, Share};
use crate::ground::files::staged_file::StagedFile;
use crate::ground::files::unfinished::Unfinished;
use crate::ground::records::rows::Rows;
use crate::{Error, Result};

/// `before` counts the rows of the earlier ranks. The first rank gets the file, complete and on the disk.
pub fn write(
    world: &World,
    path: &Path,
    format: Format,
    header: &Header,
    before: Counts,
    rows: &Rows,
) -> Result<Option<StagedFile>> {
    let encoder = world.agree(Encoder::new(format, header, rows, before).map_err(|error| error.about(path)))?;
    let frame = lay_out(world, path, format, header, rows, &encoder)?;
    fill(world, path, frame, &encoder)
}

/// Writes each rank's share into the `frame` that the first rank has, and gives that rank the file back.
pub fn fill(world: &World, path: &Path, frame: Option<Frame>, share: &dyn Share) -> Result<Option<StagedFile>> {
    let starts = own_starts(world, frame.as_ref(), share);
    let staged = frame.map(|frame| frame.output);
    let joined = join(world, path, staged.as_ref());
    let file = staged.as_ref().map(StagedFile::file).or(joined.as_ref().map(|(file, _)| file));

    let all_write_in_parallel = world.reduce(file.is_some_and(file_system::is_parallel).into(), Operation::Min) == 1;
    let mut outcome = match file {
        Some(file) if all_write_in_parallel => {
            blocks::write(world, share, &starts, Blocks::USUAL_BYTES, &|offset, bytes| {
                sections::put(file, offset, bytes)
            })
        }
        Some(file) => share.write_in_pieces(file, &starts),
        None => Ok(()),
    };
    let must_relay = file.is_none() && share.section_bytes().iter().any(|&bytes| bytes > 0);
    let relayed = world.reduce(must_relay.into(), Operation::Sum);
    if relayed > 0 {
        log::info!("{relayed} rank(s) cannot safely write to {}, so the first writes their rows", path.display());
        // After a failure the rest must still be received, or its senders would wait for ever.
        let write_piece = |offset, bytes: &[u8]| {
            if let (Ok(()), Some(file)) = (&outcome, file) {
                outcome = file.write_all_at(bytes, offset);
            }
        };
        world.relay_to_first(must_relay, |put| share.for_each_piece(&starts, put), write_piece);
    }
    let synced = outcome.and_then(|()| file.map_or(Ok(()), File::sync_all));
    // On a network file system, a file that is removed while it is open leaves a hidden one behind.
    drop(joined);
    world.agree(synced.map_err(|error| Error::io(path, "write the output", &error)))?;
    Ok(staged)
}

fn lay_out(
    world: &World,
    path: &Path,
    format: Format,
    header: &Header,
    rows: &Rows,
    encoder: &Encoder<'_>,
) -> Result<Option<Frame>> {
    let mut section_bytes = encoder.section_bytes().to_vec();
    world.reduce_each(&mut section_bytes, Operation::Sum);
    let mut counts = [Counts::of(rows)];
    world.reduce_each(bytemuck::cast_slice_mut(&mut counts), Operation::Sum);
    let part = Part { files: FirstRows::ONE_FILE, counts: counts[0] };
    world.agree(world.is_first().then(|| Frame::create(path, format, header, part, &section_bytes)).transpose())
}

/// Where this rank's rows start in each section.
fn own_starts(world: &World, frame: Option<&Frame>, share: &dyn Share) -> Vec<u64> {
    let earlier = world.sums_before(share.section_bytes());
    let mut starts = frame.map_or_else(|| vec![0; earlier.len()], |frame| frame.starts.clone());
    world.reduce_each(&mut starts, Operation::Max);
    starts.iter().zip(earlier).map(|(start, earlier)| start + earlier).collect()
}

/// The first rank's file, on each other rank that sees it and whose writes cannot undo those of another.
fn join(world: &World, path: &Path, staged: Option<&StagedFile>) -> Option<(File, Unfinished)> {
    let name = staged.and_then(|staged| staged.path().file_name()).unwrap_or_default();
    let name = world.broadcast(0, name.as_bytes().to_vec());
    // The ranks of one node go through one cache, whatever the file system.
    let is_on_first_node = world.node().reduce(world.is_first().into(), Operation::Max) == 1;
    if world.is_first() {
        return None;
    }
    StagedFile::join(path, OsStr::from_bytes(&name))
        .filter(|(file, _)| is_on_first_node || file_system::is_parallel(file))
}

#[test]
fn one_ranks_failure_leaves_no_file() {
    use crate::ground::records::halo::Halo;

    let folder = tempfile::tempdir().unwrap();
    let outcomes = crate::comm::threads::run(3, |world| {
        let members = if world.rank() == 2 { 1 << 31 } else { 20 };
        let rows = Rows { halos: vec![Halo { members, ..Halo::default() }], ..Rows::default() };
        write(world, &folder.path().join("halos"), Format::Binary, &Header::default(), Counts::default(), &rows).err()
    });
    assert!(
        outcomes.iter().all(|error| error.as_ref().is_some_and(|error| error.to_string().contains("--format fits")))
    );
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
}
