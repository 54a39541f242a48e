//! `matchmaker find --subhalos` on simulations: GADGET-4's answer, and the same bytes however it is computed.
#![cfg(feature = "hdf5")]

#[path = "../common/mod.rs"]
mod common;
#[path = "../common/standin.rs"]
mod standin;

mod gadget;
mod identical;

use std::path::{Path, PathBuf};
use std::process::Command;

use tempfile::TempDir;

/// The options that repeat the run of SUBFIND in `twin_hydro`.
const WITH_GAS: [&str; 5] = ["--attach", "gas", "--subhalos", "--density-neighbours", "32"];

/// An HDF5 catalogue in a folder of its own.
struct Catalogue {
    folder: TempDir,
    printed: String,
}

impl Catalogue {
    #[track_caller]
    fn find(mut command: Command, backend: &str, snapshot: &Path, arguments: &[&str]) -> Self {
        let folder = tempfile::tempdir().unwrap();
        standin::on_standin(&mut command).args(["find", "--format", "hdf5", "--backend", backend]).args(arguments);
        command.arg("--snapshot").arg(snapshot).arg("--output").arg(folder.path().join("halos"));
        Self { printed: common::succeeds(&mut command), folder }
    }

    #[track_caller]
    fn on_cpu(snapshot: &Path, arguments: &[&str]) -> Self {
        Self::find(common::matchmaker(), "cpu", snapshot, &[arguments, &["--threads", "1"]].concat())
    }

    fn path(&self) -> PathBuf {
        self.folder.path().join("halos.hdf5")
    }
}

fn script(name: &str) -> Command {
    let mut command = common::python();
    command.arg("-B").arg(common::repo("tests/subhalos").join(name));
    command
}
