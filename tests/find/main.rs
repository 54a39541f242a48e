//! `matchmaker find` and the library, end to end.

#[path = "../common/mod.rs"]
mod common;
#[path = "../common/standin.rs"]
mod standin;

mod command_line;
mod identical;
mod library;
mod limits;
mod many;
mod ranks;
mod reference;
#[cfg(feature = "hdf5")]
mod science;

use std::path::Path;
use std::process::Command;

/// Adds the arguments of a run on `snapshot` that writes to `prefix`.
fn find(mut command: Command, snapshot: &Path, prefix: &Path) -> Command {
    command.arg("find").arg("--snapshot").arg(snapshot).arg("--output").arg(prefix);
    command
}

/// The file that `find` writes with these further arguments, and all that it printed.
#[track_caller]
fn catalogue(command: Command, snapshot: &Path, arguments: &[&str]) -> (Vec<u8>, String) {
    let folder = tempfile::tempdir().unwrap();
    let printed = common::succeeds(find(command, snapshot, &folder.path().join("halos")).args(arguments));
    let files = ["txt", "fits", "dat", "hdf5"].map(|extension| folder.path().join("halos").with_extension(extension));
    (files.iter().find_map(|file| std::fs::read(file).ok()).unwrap(), printed)
}

fn with_gpu(mut command: Command) -> Command {
    standin::on_standin(&mut command);
    command
}

/// Where the positions, velocities and IDs of a single-precision GADGET-1 file of `count` particles start.
fn block_starts(count: usize) -> [usize; 3] {
    [268, 276 + 12 * count, 284 + 24 * count]
}
