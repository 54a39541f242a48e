//! The four outputs of the repository's run, variants of them, and their tracks.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

use crate::common::{matchmaker, repo, succeeds};
use crate::snapshots::Snapshot;

pub const OUTPUTS: [i64; 4] = [6, 9, 12, 15];
pub const BARYONS: [&str; 2] = ["--attach", "gas,stars"];

/// What several tests read is made once.
pub static PLAIN: LazyLock<Run> = LazyLock::new(|| Run::new("plain", &repo("tests/data/history")).followed(&[]));
pub static WITH_GAS: LazyLock<Run> = LazyLock::new(|| Run::altered("gas", &OUTPUTS, add_gas).followed(&BARYONS));

pub fn original(output: i64) -> PathBuf {
    repo(&format!("tests/data/history/snapshot_{output:03}.hdf5"))
}

/// Two particles in seven are gas, of several masses. At each output more of it is stars, and more has vanished.
pub fn add_gas(snapshot: &mut Snapshot, output: i64) {
    let step = output as u64 / 3 - 2;
    snapshot.particles.retain(|particle| particle.id % 7 >= 2 || particle.id / 7 % 17 >= step);
    for particle in snapshot.particles.iter_mut().filter(|particle| particle.id % 7 < 2) {
        particle.kind = if particle.id / 7 % 9 < step { 4 } else { 0 };
        particle.mass *= 0.8 + 0.1 * (particle.id / 7 % 5) as f32;
    }
}

/// A folder of snapshots, and one for their tracks.
pub struct Run {
    pub folder: PathBuf,
    pub snapshots: PathBuf,
}

impl Run {
    /// `name` is one that no other test has.
    pub fn new(name: &str, snapshots: &Path) -> Self {
        let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("history").join(name);
        drop(std::fs::remove_dir_all(&folder));
        std::fs::create_dir_all(folder.join("snapshots")).unwrap();
        Self { snapshots: folder.join(snapshots), folder }
    }

    pub fn altered(name: &str, outputs: &[i64], alter: impl Fn(&mut Snapshot, i64)) -> Self {
        let run = Self::new(name, "snapshots".as_ref());
        outputs.iter().for_each(|&output| drop(run.add_altered(output, |snapshot| alter(snapshot, output))));
        run
    }

    /// With links to some of the snapshots, and copies of some of the tracks that they give.
    pub fn partly_done(name: &str, outputs: &[i64], done: &[i64]) -> Self {
        let run = Self::new(name, "snapshots".as_ref());
        outputs.iter().for_each(|&output| run.link(output, output));
        std::fs::create_dir_all(run.tracks()).unwrap();
        for &output in done {
            std::fs::copy(PLAIN.file(output), run.file(output)).unwrap();
        }
        run
    }

    pub fn add_altered(&self, output: i64, alter: impl FnOnce(&mut Snapshot)) -> PathBuf {
        let mut snapshot = Snapshot::read(&original(output));
        alter(&mut snapshot);
        snapshot.write(&self.snapshots)
    }

    pub fn link(&self, output: i64, number: i64) {
        std::os::unix::fs::symlink(original(output), self.snapshots.join(format!("snapshot_{number:03}.hdf5")))
            .unwrap();
    }

    pub fn command_by(&self, mut program: Command, arguments: &[&str]) -> Command {
        program.args(["history", "--threads", "1", "--backend", "cpu", "--snapshot"]).arg(&self.snapshots);
        // Another test's child process may have inherited the lock of a file that this one has altered.
        program.env("HDF5_USE_FILE_LOCKING", "FALSE");
        program.arg("--output").arg(self.tracks().join("tracks")).args(arguments);
        program
    }

    pub fn command(&self, arguments: &[&str]) -> Command {
        self.command_by(matchmaker(), arguments)
    }

    #[track_caller]
    pub fn followed(self, arguments: &[&str]) -> Self {
        succeeds(&mut self.command(arguments));
        self
    }

    pub fn tracks(&self) -> PathBuf {
        self.folder.join("tracks")
    }

    pub fn file(&self, output: i64) -> PathBuf {
        self.tracks().join(format!("tracks_{output:03}.hdf5"))
    }

    /// All that the folder of tracks holds, hidden files too.
    pub fn names(&self) -> Vec<String> {
        let entries = std::fs::read_dir(self.tracks()).into_iter().flatten();
        let mut names: Vec<String> = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    pub fn integers(&self, output: i64, name: &str) -> Vec<i64> {
        dataset(&self.file(output), name)
    }

    pub fn reals(&self, output: i64, name: &str) -> Vec<f64> {
        dataset(&self.file(output), name)
    }

    /// Each track's bound IDs.
    pub fn members(&self, output: i64) -> Vec<Vec<i64>> {
        let mut ids = self.integers(output, "Particles/ParticleIDs").into_iter();
        self.integers(output, "Subhalos/Nbound")
            .iter()
            .map(|&count| ids.by_ref().take(count as usize).collect())
            .collect()
    }

    /// It has these outputs' files as `other` has them, and nothing else.
    #[track_caller]
    pub fn assert_is(&self, other: &Self, outputs: &[i64]) {
        assert_eq!(self.names(), outputs.iter().map(|output| format!("tracks_{output:03}.hdf5")).collect::<Vec<_>>());
        for &output in outputs {
            let [own, expected] = [self, other].map(|run| std::fs::read(run.file(output)).unwrap());
            assert!(own == expected, "output {output} differs");
        }
    }
}

pub fn dataset<T: hdf5::H5Type>(path: &Path, name: &str) -> Vec<T> {
    hdf5::File::open(path).unwrap().dataset(name).unwrap().read_raw().unwrap()
}

pub fn sorted(mut ids: Vec<i64>) -> Vec<i64> {
    ids.sort_unstable();
    ids
}

#[track_caller]
pub fn assert_mentions(text: &str, words: &[&str]) {
    assert!(words.iter().all(|word| text.contains(word)), "not all of {words:?} are in:\n{text}");
}
