//! What other programs need of the command's files, on several ranks. `python/tests` runs the manual's page on them.
#![cfg(feature = "hdf5")]

use tempfile::tempdir;

use crate::common::{fails, matchmaker, repo, succeeds};
use crate::{find, names_in};

#[test]
#[cfg(feature = "mpi")]
fn labels_are_the_same_bytes_on_any_ranks_and_count_the_reference_halos() {
    let folder = tempdir().unwrap();
    succeeds(find(1, folder.path(), "alone", "hdf5").arg("--labels"));
    succeeds(find(3, folder.path(), "three", "hdf5").args(["--labels", "--per-rank"]));
    let [alone, three] = ["alone", "three"].map(|name| folder.path().join(name).with_extension("labels.h5"));
    assert!(std::fs::read(&alone).unwrap() == std::fs::read(three).unwrap());

    let labels: Vec<i64> = hdf5::File::open(alone).unwrap().dataset("PartType1/GroupNr").unwrap().read_raw().unwrap();
    let expected = matchmaker::Catalogue::read(repo("tests/data/expected/twin_a_002.txt")).unwrap().halos;
    assert_eq!(labels.len(), 32 * 32 * 32);
    for (halo, row) in expected.iter().zip(0..) {
        assert_eq!(labels.iter().filter(|&&label| label == row).count() as u64, halo.members);
    }
}

#[test]
fn labels_are_part_of_a_resumed_run_and_no_catalogue() {
    let folder = tempdir().unwrap();
    let run = |arguments: &str| succeeds(matchmaker().current_dir(&folder).args(arguments.split(' ')));
    for tag in ["012", "015"] {
        let name = format!("snapshot_{tag}.hdf5");
        std::os::unix::fs::symlink(repo("tests/data/history").join(&name), folder.path().join(name)).unwrap();
    }
    let series = "find --backend cpu --snapshot . --output groups --format hdf5";
    run(&format!("{series} --labels"));
    std::fs::remove_file(folder.path().join("groups_012.labels.h5")).unwrap();
    assert!(run(&format!("{series} --labels")).contains("2 snapshots: 1 done, 1 up to date"));
    assert!(run("trees .").contains("in 2 outputs"));
    assert!(run(series).contains("groups_012.labels.h5 is from an earlier run"));
    assert!(fails(find(1, folder.path(), "halos", "ascii").arg("--labels")).contains("add --format hdf5"));
}

#[test]
fn subfinds_name_earns_a_warning() {
    let folder = tempdir().unwrap();
    let warns = |prefix| succeeds(&mut find(1, folder.path(), prefix, "hdf5")).contains("the wrong particles");
    assert_eq!(["fof_subhalo_tab_002", "fof_subhalo_tab_002/groups_002"].map(warns), [true, false]);
}

#[test]
fn only_a_launchers_first_task_does_a_job_for_one_process() {
    let (run, catalogue) = ("tests/data/history", "tests/data/history/fof_subhalo_tab_015.hdf5");
    for job in [&["trees", run][..], &["track", run], &["match", catalogue, catalogue], &["plot", catalogue, "-oa.svg"]]
    {
        let writes = |variables: &[(&str, &str)]| {
            let folder = tempdir().unwrap();
            std::os::unix::fs::symlink(repo("tests"), folder.path().join("tests")).unwrap();
            succeeds(matchmaker().current_dir(&folder).args(job).envs(variables.iter().copied()));
            names_in(folder.path()).len() > 1
        };
        assert!(!writes(&[("SLURM_PROCID", "3")]) && !writes(&[("SLURM_PROCID", "0"), ("PMI_RANK", "1")]), "{job:?}");
        assert!(writes(&[("SLURM_PROCID", "1"), ("OMPI_COMM_WORLD_RANK", "0")]), "{job:?}");
        assert!(writes(&[("SLURM_PROCID", "3"), ("MATCHMAKER_EVERY_TASK", "1")]), "{job:?}");
    }
}

#[test]
#[cfg(feature = "mpi")]
#[ignore = "needs Python with illustris_python"]
fn illustris_python_finds_every_row_of_per_rank_files() {
    const CHECK: &str = "
import h5py, illustris_python as il
from numpy.testing import assert_array_equal
merged = h5py.File('merged.hdf5')
for kind, load, key in [('Group', il.groupcat.loadHalos, 'haloID'), ('Subhalo', il.groupcat.loadSubhalos, 'subhaloID')]:
    masses = merged[f'{kind}/{kind}Mass'][:]
    assert_array_equal(load('.', 2)[kind + 'Mass'], masses)
    singles = [il.groupcat.loadSingle('.', 2, **{key: row})[kind + 'Mass'] for row in range(len(masses))]
    assert_array_equal(singles, masses)
    print(len(masses) > 15, end=' ')";
    let (folder, options) = (tempdir().unwrap(), ["--subhalos", "--np-min", "100"]);
    succeeds(find(1, folder.path(), "merged", "hdf5").args(options));
    succeeds(find(3, folder.path(), "groups_002/groups_002", "hdf5").args(options).arg("--per-rank"));
    assert_eq!(succeeds(crate::common::python().current_dir(&folder).args(["-c", CHECK])), "True True ");
}
