//! Runs of `matchmaker find` in a scratch folder, and what they write.

use std::path::{Path, PathBuf};
use std::process::Command;

use crate::common::{fails, matchmaker, on_ranks, rank_counts, repo, succeeds};

pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// A path inside, whose own folder is made.
    pub fn join(&self, name: impl AsRef<Path>) -> PathBuf {
        let path = self.0.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        path
    }

    /// The binary with this as its working directory.
    pub fn matchmaker(&self) -> Command {
        let mut command = matchmaker();
        command.current_dir(self.0.path());
        command
    }

    pub fn command(&self, ranks: usize, snapshot: impl AsRef<Path>, flags: &str) -> Command {
        let mut command = on_ranks(ranks);
        command.current_dir(self.0.path()).args(["find", "--backend", "cpu", "--snapshot"]).arg(snapshot.as_ref());
        command.args(flags.split_whitespace());
        command
    }

    /// Runs a command that writes `halos.txt` here.
    #[track_caller]
    pub fn catalogue_of(&self, command: &mut Command) -> Catalogue {
        let log = succeeds(command);
        let catalogue = Catalogue { log, ..Catalogue::read(&self.join("halos.txt")) };
        std::fs::remove_file(self.join("halos.txt")).unwrap();
        catalogue
    }

    #[track_caller]
    pub fn find(&self, snapshot: impl AsRef<Path>, flags: &str) -> Catalogue {
        self.catalogue_of(&mut self.command(1, snapshot, flags))
    }

    /// A dataset of the HDF5 catalogue, and what its run printed.
    #[cfg(feature = "hdf5")]
    #[track_caller]
    pub fn dataset(&self, snapshot: impl AsRef<Path>, flags: &str, name: &str) -> (Vec<f64>, String) {
        let log = succeeds(&mut self.command(1, snapshot, &format!("{flags} --format hdf5")));
        (hdf5::File::open(self.join("halos.hdf5")).unwrap().dataset(name).unwrap().read_raw().unwrap(), log)
    }

    /// The catalogue, which must be the same on 1 and 3 ranks.
    #[track_caller]
    pub fn find_on_ranks(&self, snapshot: impl AsRef<Path>, flags: &str) -> Catalogue {
        let alone = self.find(&snapshot, flags);
        for ranks in rank_counts(&[3]) {
            assert!(self.catalogue_of(&mut self.command(ranks, &snapshot, flags)).rows == alone.rows);
        }
        alone
    }

    #[track_caller]
    pub fn refuses(&self, snapshot: impl AsRef<Path>, flags: &str, phrases: &[&str]) {
        assert_mentions(&fails(&mut self.command(1, snapshot, flags)), phrases);
        assert!(!self.join("halos.txt").exists());
    }

    #[track_caller]
    pub fn refuses_on_ranks(&self, snapshot: impl AsRef<Path>, flags: &str, phrases: &[&str]) {
        for ranks in rank_counts(&[1, 3]) {
            assert_mentions(&fails(&mut self.command(ranks, &snapshot, flags)), phrases);
        }
        assert!(!self.join("halos.txt").exists());
    }

    #[track_caller]
    pub fn info(&self, snapshot: impl AsRef<Path>, flags: &str) -> String {
        succeeds(self.matchmaker().arg("info").arg(snapshot.as_ref()).args(flags.split_whitespace()))
    }
}

#[track_caller]
pub fn assert_mentions(text: &str, phrases: &[&str]) {
    for phrase in phrases {
        assert!(text.contains(phrase), "{phrase:?} is not in:\n{text}");
    }
}

/// One about threads and cores depends on the machine.
#[track_caller]
pub fn assert_no_warning(log: &str) {
    assert!(!log.lines().any(|line| line.starts_with("warning") && !line.contains("core")), "{log}");
}

/// An ASCII catalogue, and what its run printed.
pub struct Catalogue {
    pub rows: Vec<Vec<f64>>,
    pub log: String,
}

impl Catalogue {
    pub fn read(path: &Path) -> Self {
        let text = std::fs::read_to_string(path).unwrap();
        let row = |line: &str| line.split_whitespace().map(|word| word.parse().unwrap()).collect();
        Self { rows: text.lines().filter(|line| !line.starts_with('#')).map(row).collect(), log: String::new() }
    }

    /// The sample's halos, from an independent finder.
    pub fn expected() -> Self {
        Self::read(&repo("tests/data/expected/twin_a_002.txt"))
    }

    pub fn sizes(&self) -> Vec<u64> {
        self.rows.iter().map(|row| row[1] as u64).collect()
    }

    /// Compares sizes exactly, and masses, positions, velocities, their spreads and spins to rounding.
    #[track_caller]
    pub fn assert_close_to(&self, expected: &Self, tolerance: f64) {
        assert_eq!(self.sizes(), expected.sizes(), "{}", self.log);
        for (row, wanted) in self.rows.iter().zip(&expected.rows) {
            for columns in [2..3, 3..6, 6..9, 9..12, 12..15, 15..18] {
                let scale = wanted[columns.clone()].iter().fold(0.0, |scale: f64, value| scale.hypot(*value));
                // A spin is a small difference of large terms.
                let slack = tolerance * scale * if columns.start == 15 { 20.0 } else { 1.0 };
                let close = columns.clone().all(|column| (row[column] - wanted[column]).abs() <= slack);
                assert!(close, "columns {columns:?} of\n{row:?}\nare not those of\n{wanted:?}\n{}", self.log);
            }
        }
    }

    /// Checks that these are the sample's halos, found without a warning.
    #[track_caller]
    pub fn assert_is_sample(&self) {
        self.assert_close_to(&Self::expected(), 2e-5);
        assert_no_warning(&self.log);
    }
}
