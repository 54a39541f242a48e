//! What the integration tests share: paths, and running the binary alone or under `mpirun`.
#![allow(dead_code, reason = "each test program uses its own part of this module")]

use std::path::{Path, PathBuf};
use std::process::{Command, Output};

/// A path inside the repository.
pub fn repo(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// A path inside the large test data, which lives beside the repository. Tests that use it are marked as ignored.
pub fn shared(path: &str) -> PathBuf {
    repo("../shared").join(path)
}

/// The sample snapshot: 32³ particles in 16 Mpc/h, with 95 halos.
pub fn sample() -> PathBuf {
    repo("sample/snapshot_002")
}

pub fn matchmaker() -> Command {
    Command::new(env!("CARGO_BIN_EXE_matchmaker"))
}

pub fn on_ranks(ranks: usize) -> Command {
    if ranks == 1 {
        return matchmaker();
    }
    let mut command = launcher(ranks);
    command.arg(env!("CARGO_BIN_EXE_matchmaker"));
    command
}

/// `mpirun`, or the launcher that `MPIRUN` names, under a time limit so that a hang is a failure.
pub fn launcher(ranks: usize) -> Command {
    let mut command = Command::new("timeout");
    command.arg("300").arg(std::env::var_os("MPIRUN").unwrap_or("mpirun".into()));
    command.args(["-np", &ranks.to_string()]);
    command.envs([
        ("OMPI_ALLOW_RUN_AS_ROOT", "1"),
        ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1"),
        ("OMPI_MCA_rmaps_base_oversubscribe", "1"),
        ("PRTE_MCA_rmaps_default_mapping_policy", ":oversubscribe"),
        ("OMPI_MCA_mpi_yield_when_idle", "1"),
        // Shared memory only: the tests need no network.
        ("OMPI_MCA_pml", "ob1"),
        ("OMPI_MCA_btl", "^tcp,openib,ofi,uct"),
    ]);
    command
}

/// Each rank works in the folder of its number within `parent`, so relative paths lead to no shared file system.
pub fn in_folders_of_their_own(ranks: usize, parent: &Path) -> Command {
    (0..ranks).for_each(|rank| std::fs::create_dir_all(parent.join(rank.to_string())).unwrap());
    let mut command = launcher(ranks);
    command.current_dir(parent).args(["sh", "-c", r#"cd "${OMPI_COMM_WORLD_RANK:-$PMI_RANK}" && exec "$@""#, "sh"]);
    command.arg(env!("CARGO_BIN_EXE_matchmaker"));
    command
}

/// The given rank counts, or just 1 in a build without MPI.
pub fn rank_counts(counts: &[usize]) -> Vec<usize> {
    if cfg!(feature = "mpi") { counts.to_vec() } else { vec![1] }
}

fn printed(output: &Output) -> String {
    format!("{}{}", String::from_utf8_lossy(&output.stdout), String::from_utf8_lossy(&output.stderr))
}

/// Runs a command that must succeed, and returns all that it printed.
#[track_caller]
pub fn succeeds(command: &mut Command) -> String {
    let output = command.output().unwrap_or_else(|error| panic!("cannot start {command:?}: {error}"));
    assert!(output.status.success(), "{command:?} failed:\n{}", printed(&output));
    printed(&output)
}

/// Runs a command that must stop with exactly one error message, and returns that message.
#[track_caller]
pub fn fails(command: &mut Command) -> String {
    let output = command.output().unwrap_or_else(|error| panic!("cannot start {command:?}: {error}"));
    let text = printed(&output);
    assert!(matches!(output.status.code(), Some(1 | 2)), "{command:?} ended with {}:\n{text}", output.status);
    assert!(!text.contains("panicked"), "{text}");
    assert_eq!(text.lines().filter(|line| line.starts_with("error: ")).count(), 1, "{text}");
    text[text.find("error: ").unwrap()..].to_owned()
}

/// Python with numpy, h5py, astropy and yt. `PYTHON` names another interpreter.
pub fn python() -> Command {
    Command::new(std::env::var_os("PYTHON").unwrap_or("python3".into()))
}
