//! Several snapshots, or a run's folder, in one command.

use std::path::{Path, PathBuf};
use std::process::Command;

use tempfile::TempDir;

use crate::common::{fails, matchmaker, on_ranks, rank_counts, sample, succeeds};
use crate::{block_starts, catalogue};

const NUMBERS: [&str; 3] = ["000", "001", "010"];

/// A folder whose `run/` has three snapshots, which differ in the velocity of a halo member or more.
struct Run(TempDir);

impl Run {
    fn new() -> Self {
        let run = Self(tempfile::tempdir().unwrap());
        std::fs::create_dir(run.join("run")).unwrap();
        for (index, number) in NUMBERS.into_iter().enumerate() {
            run.write_snapshot(number, index as f32);
        }
        run
    }

    fn join(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write_snapshot(&self, number: &str, speed: f32) {
        let mut bytes = std::fs::read(sample()).unwrap();
        bytes[block_starts(32768)[1] + 12 * 1000..][..4].copy_from_slice(&speed.to_le_bytes());
        std::fs::write(self.join(&format!("run/snap_{number}")), bytes).unwrap();
    }

    fn find(&self, ranks: usize, arguments: &str) -> Command {
        let mut command = on_ranks(ranks);
        command.current_dir(self.0.path()).args(["find", "--backend", "cpu"]).args(arguments.split(' '));
        command
    }

    /// Checks that a catalogue is the one that its snapshot gives alone.
    #[track_caller]
    fn assert_as_alone(&self, prefix: &str, number: &str, arguments: &[&str]) -> Vec<u8> {
        let (alone, _) = catalogue(matchmaker(), &self.join(&format!("run/snap_{number}")), arguments);
        assert!(std::fs::read(self.join(&format!("{prefix}_{number}.txt"))).unwrap() == alone, "{number}");
        alone
    }
}

fn visible_names(folder: &Path) -> Vec<String> {
    let names = folder.read_dir().unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let mut names: Vec<_> = names.filter(|name| !name.starts_with('.')).collect();
    names.sort();
    names
}

#[test]
fn each_snapshot_of_a_folder_gets_the_catalogue_that_it_would_alone() {
    for ranks in rank_counts(&[1, 2]) {
        let run = Run::new();
        let printed = succeeds(&mut run.find(ranks, "--snapshot run --output new/halos --timings times.json"));
        assert_eq!((printed.matches("backend cpu").count(), printed.matches(" of 3: ").count()), (1, 3), "{printed}");
        assert_eq!(visible_names(&run.join("new")), NUMBERS.map(|number| format!("halos_{number}.txt")));
        let [first, second, third] = NUMBERS.map(|number| run.assert_as_alone("new/halos", number, &[]));
        assert!(first != second && second != third);
        let timings: serde_json::Value =
            serde_json::from_slice(&std::fs::read(run.join("times.json")).unwrap()).unwrap();
        assert_eq!((timings["halos"].as_u64(), timings["snapshots"]["done"].as_u64()), (Some(3 * 95), Some(3)));
    }
}

#[test]
fn snapshots_may_be_listed_and_a_parameter_file_may_still_follow_the_flag() {
    let run = Run::new();
    std::fs::write(run.join("mine"), "np_min= 100").unwrap();
    std::fs::write(run.join("list.toml"), "snapshot = ['run/snap_010', 'run/snap_000']").unwrap();
    for (folder, arguments) in [
        ("words", "--snapshot run/snap_000 run/snap_010 ./run/snap_010 mine"),
        ("flags", "--snapshot run/snap_000 --snapshot run/snap_010 --np-min 100"),
        ("file", "list.toml --np-min 100"),
    ] {
        succeeds(&mut run.find(1, &format!("{arguments} --output {folder}/")));
        assert_eq!(visible_names(&run.join(folder)), ["halos_000.txt", "halos_010.txt"]);
        run.assert_as_alone(&format!("{folder}/halos"), "010", &["--np-min", "100"]);
    }
    succeeds(&mut run.find(1, "--snapshot run/snap_000 mine"));
    assert!(std::fs::read(run.join("halos.txt")).unwrap() == std::fs::read(run.join("file/halos_000.txt")).unwrap());
}

#[test]
fn only_a_complete_catalogue_of_the_same_snapshot_and_settings_is_skipped() {
    let run = Run::new();
    let expect = |arguments: &str, summary: &str| {
        let printed = succeeds(&mut run.find(1, &format!("--output out/ {arguments}")));
        assert!(printed.contains(summary), "{printed}");
    };
    expect("--snapshot run", "3 done, 0 up to date");
    std::fs::rename(run.join("run"), run.join("moved")).unwrap();
    expect("--snapshot moved --threads 1", "0 done, 3 up to date");
    std::fs::rename(run.join("moved"), run.join("run")).unwrap();

    run.write_snapshot("000", 900.0);
    std::fs::File::options().write(true).open(run.join("out/halos_010.txt")).unwrap().set_len(500).unwrap();
    expect("--snapshot run", "2 done, 1 up to date");
    NUMBERS.iter().for_each(|number| drop(run.assert_as_alone("out/halos", number, &[])));
    std::fs::remove_file(run.join("out/halos_001.txt")).unwrap();
    expect("--snapshot run", "1 done, 2 up to date");
    expect("--snapshot run --np-min 21", "3 done, 0 up to date");
    expect("--snapshot run --np-min 21 --velocity-scaling peculiar", "3 done, 0 up to date");
}

#[test]
#[cfg(feature = "mpi")]
fn a_per_rank_catalogue_is_skipped_only_with_all_its_files() {
    let run = Run::new();
    let summary = |ranks| succeeds(&mut run.find(ranks, "--snapshot run --per-rank"));
    summary(2);
    std::fs::remove_file(run.join("halos_001.1.txt")).unwrap();
    assert!(summary(2).contains("1 done, 2 up to date"));
    assert!(summary(1).contains("3 done, 0 up to date"));
}

#[test]
fn a_bad_snapshot_is_named_and_costs_no_other() {
    let intact = std::fs::read(sample()).unwrap();
    let mut with_nan = intact.clone();
    with_nan[block_starts(32768)[0] + 12 * 32000..][..4].copy_from_slice(&f32::NAN.to_le_bytes());
    let most_ranks = rank_counts(&[2])[0];
    for (ranks, damaged) in [(1, &intact[..0]), (1, &intact[..5000]), (most_ranks, &with_nan[..])] {
        let run = Run::new();
        std::fs::write(run.join("run/snap_001"), damaged).unwrap();
        let message = fails(&mut run.find(ranks, "--snapshot run --output out/"));
        assert!(message.contains("1 of 3 snapshots failed (run/snap_001)"), "{message}");
        assert_eq!(visible_names(&run.join("out")), ["halos_000.txt", "halos_010.txt"]);
        run.assert_as_alone("out/halos", "010", &[]);
    }
}

#[test]
fn names_that_would_lose_a_file_are_refused_before_any_work() {
    let run = Run::new();
    std::fs::copy(sample(), run.join("other_001")).unwrap();
    let message = fails(&mut run.find(1, "--snapshot run/snap_001 other_001"));
    assert!(message.contains("run/snap_001") && message.contains("other_001"), "{message}");

    std::os::unix::fs::symlink("run/snap_010", run.join("halos_001.txt")).unwrap();
    assert!(fails(&mut run.find(1, "--snapshot run")).contains("would replace the input run/snap_010"));
    assert!(!run.join("halos_000.txt").exists());
}

#[test]
fn a_folder_with_one_snapshot_gives_an_unnumbered_catalogue() {
    let run = Run::new();
    NUMBERS[1..].iter().for_each(|number| std::fs::remove_file(run.join(&format!("run/snap_{number}"))).unwrap());
    succeeds(&mut run.find(1, "--snapshot run"));
    assert_eq!(run.0.path().read_dir().unwrap().count(), 2);
    assert!(run.join("halos.txt").exists());
}

#[test]
#[cfg(feature = "hdf5")]
#[ignore = "needs ../shared"]
fn track_takes_the_folder_of_catalogues() {
    let folder = tempfile::tempdir().unwrap();
    let mut find = crate::find(matchmaker(), &crate::common::shared("data/twin_a"), &folder.path().join("own/halos"));
    assert!(succeeds(find.args(["--format", "hdf5"])).contains("3 done"));
    let printed = succeeds(matchmaker().current_dir(&folder).args(["track", "own"]));
    assert!(printed.contains("SN_000-002"), "{printed}");
}
