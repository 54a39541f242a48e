//! Too little memory, and too few threads.
#![cfg(target_os = "linux")]

use std::path::Path;
use std::process::Command;

use crate::common::{fails, sample};
use crate::find;

/// A run with a limit in kilobytes, named as the shell's `ulimit` does.
fn limited(limit: &str, kilobytes: u64, snapshot: &Path, folder: &Path) -> Command {
    // Running out of memory badly may be a deadlock.
    let mut shell = Command::new("timeout");
    shell.args([
        "20",
        "sh",
        "-c",
        &format!(r#"ulimit {limit} {kilobytes}; exec "$@""#),
        "sh",
        env!("CARGO_BIN_EXE_matchmaker"),
    ]);
    let mut command = find(shell, snapshot, &folder.join("halos"));
    command.args(["--backend", "cpu"]);
    command
}

#[test]
fn any_shortage_of_memory_is_called_that_and_leaves_no_file() {
    let format = if cfg!(feature = "hdf5") { "hdf5" } else { "ascii" };
    let run = |kilobytes: u64| {
        let folder = tempfile::tempdir().unwrap();
        let output =
            limited("-d", kilobytes, &sample(), folder.path()).args(["--threads", "2", "--format", format]).output();
        (output.unwrap(), folder.path().read_dir().unwrap().count())
    };
    let enough = (1..200).map(|megabytes| megabytes << 10).find(|&limit| run(limit).0.status.success()).unwrap();
    let mut failed_allocations = 0;
    // The sample's particles alone take 1 MB, so these runs all get as far as starting their second thread.
    for (output, files) in (1..=8).map(|step| run(enough - 256 * step)).filter(|run| !run.0.status.success()) {
        let printed = String::from_utf8_lossy(&output.stderr);
        assert_eq!((output.status.code(), files), (Some(1), 0), "{printed}");
        let message = printed.lines().last().unwrap();
        assert!(
            message.starts_with("error: ") && message.contains(" need") && message.contains("ulimit -d"),
            "{printed}"
        );
        failed_allocations += usize::from(message.contains("out of memory: cannot get"));
    }
    assert!(failed_allocations > 0);
}

#[test]
fn threads_that_cannot_start_are_named_with_their_need() {
    let folder = tempfile::tempdir().unwrap();
    let message = fails(limited("-d", 100_000, &sample(), folder.path()).args(["--threads", "500"]));
    assert!(message.contains("cannot start") && message.contains("MB") && message.contains("threads"), "{message}");
}

#[test]
fn a_snapshot_too_large_for_the_address_space_is_refused_unread() {
    // A sparse file with the sample's header, for 2²⁶ particles.
    const COUNT: u32 = 1 << 26;
    let folder = tempfile::tempdir().unwrap();
    let mut header = std::fs::read(sample()).unwrap()[..264].to_vec();
    [8, 104].into_iter().for_each(|place| header[place..place + 4].copy_from_slice(&COUNT.to_le_bytes()));
    let file = std::fs::File::create(folder.path().join("large")).unwrap();
    let write = |bytes: &[u8], offset: usize| std::os::unix::fs::FileExt::write_all_at(&file, bytes, offset as u64);
    write(&header, 0).unwrap();
    for (start, width) in crate::block_starts(COUNT as usize).into_iter().zip([12, 12, 4]) {
        let marker = (width * COUNT).to_le_bytes();
        write(&marker, start - 4).and(write(&marker, start + (width * COUNT) as usize)).unwrap();
    }
    let mut command = limited("-v", 500_000, &folder.path().join("large"), folder.path());
    let message = fails(command.args(["--threads", "1", "--length-unit", "Mpc/h"]));
    assert!(message.contains("too little memory: the run needs about") && message.contains("512 MB"), "{message}");
}
