//! Running under a launcher: GPUs for ranks, and stopping together.

use crate::common::{fails, sample};
use crate::find;

#[test]
#[cfg(not(feature = "mpi"))]
fn without_mpi_several_ranks_are_refused() {
    let folder = tempfile::tempdir().unwrap();
    for variable in ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS", "PMIX_RANK"] {
        let mut command = find(crate::common::matchmaker(), &sample(), &folder.path().join("halos"));
        assert!(fails(command.env(variable, "2")).contains("`mpi` feature"));
    }
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
}

#[test]
fn a_fault_that_one_rank_meets_stops_all_and_keeps_the_old_catalogue() {
    let folder = tempfile::tempdir().unwrap();
    let (snapshot, old) = (folder.path().join("snapshot"), folder.path().join("halos.txt"));
    let mut bytes = std::fs::read(sample()).unwrap();
    bytes[crate::block_starts(32768)[0] + 12 * 32000..][..4].copy_from_slice(&f32::NAN.to_le_bytes());
    std::fs::write(&snapshot, bytes).unwrap();
    std::fs::write(&old, "earlier").unwrap();
    for ranks in crate::common::rank_counts(&[1, 4]) {
        let message = fails(&mut find(crate::common::on_ranks(ranks), &snapshot, &folder.path().join("halos")));
        assert!(message.contains(snapshot.to_str().unwrap()) && message.contains("32000"), "{message}");
        assert_eq!(std::fs::read_to_string(&old).unwrap(), "earlier");
        assert_eq!(folder.path().read_dir().unwrap().count(), 2);
    }
}

#[test]
#[cfg(feature = "mpi")]
fn ranks_that_share_a_gpu_are_warned() {
    for (devices, shared) in [("1", true), ("2", false)] {
        let mut command = crate::with_gpu(crate::common::on_ranks(2));
        command.env("STANDIN_DEVICES", devices);
        let (_, printed) = crate::catalogue(command, &sample(), &[]);
        assert!(printed.contains("backend cuda"), "{printed}");
        assert_eq!(printed.contains("2 ranks share one GPU"), shared, "{printed}");
    }
}

/// As under Slurm's `--gpus-per-task=1`.
#[test]
#[cfg(feature = "mpi")]
fn ranks_that_each_see_only_their_own_gpu_do_not_share() {
    let mut command = crate::with_gpu(crate::common::launcher(2));
    command.args(["sh", "-c", r#"CUDA_VISIBLE_DEVICES=${OMPI_COMM_WORLD_RANK:-$PMI_RANK} exec "$@""#, "sh"]);
    command.arg(env!("CARGO_BIN_EXE_matchmaker"));
    let (_, printed) = crate::catalogue(command, &sample(), &[]);
    assert!(printed.contains("backend cuda") && !printed.contains("share one GPU"), "{printed}");
}

#[test]
fn one_task_of_a_scheduler_needs_no_mpi() {
    let step = [
        ("SLURM_JOB_ID", "7"),
        ("SLURM_JOBID", "7"),
        ("SLURM_STEP_ID", "0"),
        ("SLURM_STEPID", "0"),
        ("SLURM_NODELIST", "localhost"),
        ("SLURM_NTASKS", "1"),
        ("SLURM_PROCID", "0"),
        ("SLURM_STEP_NUM_TASKS", "1"),
    ];
    let pmix = [("PMIX_RANK", "0"), ("PMIX_NAMESPACE", "slurm.pmix.7.0")];
    for more in [&[][..], &[("PMI_RANK", "0"), ("PMI_SIZE", "1")], &pmix] {
        let mut command = crate::common::matchmaker();
        // Open MPI cannot start with this, even where it was built for Slurm.
        command.envs(step).envs(more.iter().copied()).env("OMPI_MCA_pml", "none");
        assert!(crate::catalogue(command, &sample(), &[]).1.contains("95 halos"));
    }
}

#[test]
#[cfg(feature = "mpi")]
fn a_parameter_file_on_standard_input_reaches_every_rank() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, "b_fof= 0.3\n").unwrap();
    let mut command = crate::common::on_ranks(3);
    command.stdin(file.reopen().unwrap());
    let (found, printed) = crate::catalogue(command, &sample(), &["/dev/stdin"]);
    assert!(printed.contains("107 halos"), "{printed}");
    assert!(found == crate::catalogue(crate::common::matchmaker(), &sample(), &["--b-fof", "0.3"]).0);
}

#[test]
#[cfg(feature = "mpi")]
fn ranks_may_differ_in_threads_but_not_in_what_makes_a_halo() {
    let folder = tempfile::tempdir().unwrap();
    let with_own = |flag: &str| {
        let mut command = crate::common::launcher(2);
        let script = format!(r#"exec "$@" {flag} $((2 + ${{OMPI_COMM_WORLD_RANK:-$PMI_RANK}}))"#);
        command.args(["sh", "-c", &script, "sh", env!("CARGO_BIN_EXE_matchmaker")]);
        find(command, &sample(), &folder.path().join("halos"))
    };
    assert!(fails(&mut with_own("--np-min")).contains("rank 1 was given other parameters"));
    assert!(crate::common::succeeds(&mut with_own("--threads")).contains("95 halos"));
}

#[test]
#[cfg(feature = "mpi")]
fn ranks_that_see_different_snapshots_are_refused() {
    let (folder, mut bytes) = (tempfile::tempdir().unwrap(), std::fs::read(sample()).unwrap());
    let run = || {
        let command = crate::common::in_folders_of_their_own(2, folder.path());
        find(command, "snap".as_ref(), "halos".as_ref())
    };
    let mut command = run();
    ["0/snap", "1/snap"].iter().for_each(|name| std::fs::write(folder.path().join(name), &bytes).unwrap());
    assert!(crate::common::succeeds(&mut command).contains("95 halos"));
    // The scale factor.
    bytes[76..84].copy_from_slice(&0.5f64.to_le_bytes());
    std::fs::write(folder.path().join("1/snap"), bytes).unwrap();
    assert!(fails(&mut run()).contains("snap: rank 1 sees another file"));
}
