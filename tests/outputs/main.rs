//! The files that `matchmaker find` and `matchmaker plot` write.

#[path = "../common/mod.rs"]
mod common;
mod failures;
mod files;
mod fits_tools;
mod manual;
mod merged;
mod other_tools;
mod plot;

use std::path::Path;
use std::process::Command;

/// The formats of this build, each with its extension.
fn formats() -> impl Iterator<Item = (&'static str, &'static str)> {
    let optional = [(("fits", "fits"), cfg!(feature = "fits")), (("hdf5", "hdf5"), cfg!(feature = "hdf5"))];
    [("ascii", "txt"), ("binary", "dat")]
        .into_iter()
        .chain(optional.into_iter().filter_map(|(format, built)| built.then_some(format)))
}

/// `matchmaker find` on the sample, run in `folder`.
fn find(ranks: usize, folder: &Path, prefix: &str, format: &str) -> Command {
    let mut command = common::on_ranks(ranks);
    command.current_dir(folder).args(["find", "--backend", "cpu", "--output", prefix, "--format", format]);
    command.arg("--snapshot").arg(common::sample());
    command
}

/// `matchmaker plot`, run in `folder`.
fn plot(folder: &Path, catalogue: impl AsRef<Path>, picture: &str) -> Command {
    let mut command = common::matchmaker();
    command.current_dir(folder).arg("plot").arg(catalogue.as_ref()).args(["--output", picture]);
    command
}

/// The text of a catalogue's plot as SVG.
fn svg(folder: &Path, catalogue: impl AsRef<Path>) -> String {
    common::succeeds(&mut plot(folder, catalogue, "plot.svg"));
    std::fs::read_to_string(folder.join("plot.svg")).unwrap()
}

/// The names in a folder, hidden ones included.
fn names_in(folder: &Path) -> Vec<String> {
    let mut names: Vec<_> =
        folder.read_dir().unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}
