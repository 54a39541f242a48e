//! One snapshot has one HDF5 catalogue, on any ranks, threads, backend and order of particles.

use std::path::Path;

use crate::common::{on_ranks, rank_counts, sample, shared, succeeds};
use crate::{Catalogue, WITH_GAS, script};

/// Each way is a backend, a number of ranks, and the threads of each.
#[track_caller]
fn is_the_same(snapshot: &Path, arguments: &[&str], ways: &[(&str, usize, &str)]) {
    let expected = std::fs::read(Catalogue::on_cpu(snapshot, arguments).path()).unwrap();
    for &(backend, ranks, threads) in ways {
        let ranks = rank_counts(&[ranks])[0];
        let found = Catalogue::find(on_ranks(ranks), backend, snapshot, &[arguments, &["--threads", threads]].concat());
        let printed = &found.printed;
        for how in [format!("backend {backend}"), format!("{ranks} rank"), format!("{threads} thread")] {
            assert!(printed.contains(&how) && !printed.contains("the CPU takes"), "{printed}");
        }
        assert!(std::fs::read(found.path()).unwrap() == expected, "the catalogue differs: {printed}");
    }
}

const ON_THE_CPU: [(&str, usize, &str); 2] = [("cpu", 1, "2"), ("cpu", 3, "1")];
const ON_THE_GPU: [(&str, usize, &str); 2] = [("cuda", 1, "2"), ("cuda", 3, "1")];

#[test]
fn the_samples_subhalos_are_the_same_on_any_ranks_and_threads() {
    is_the_same(&sample(), &["--subhalos"], &ON_THE_CPU);
}

#[test]
#[ignore = "needs ../shared"]
fn a_rich_clusters_subhalos_are_the_same_on_any_ranks_and_threads() {
    is_the_same(&shared("data/rich64/snapshot_000.hdf5"), &["--subhalos"], &[("cpu", 3, "2")]);
}

#[test]
#[ignore = "needs ../shared"]
fn subhalos_with_gas_are_the_same_on_any_ranks_threads_and_backend() {
    is_the_same(&shared("data/twin_hydro/snapdir_002"), &WITH_GAS, &[ON_THE_CPU, ON_THE_GPU].concat());
}

#[test]
#[ignore = "needs ../shared"]
fn catalogues_without_subhalos_are_the_same_on_the_gpu() {
    is_the_same(&shared("data/twin_hydro/snapdir_002"), &["--attach", "gas"], &ON_THE_GPU);
    for run in ["box64", "rich64"] {
        is_the_same(&shared("data").join(run).join("snapshot_000.hdf5"), &[], &[("cuda", 3, "1")]);
    }
}

#[test]
#[ignore = "needs ../shared and h5py"]
fn shuffling_the_particles_changes_only_their_rows() {
    let (snapshot, shuffled) = (shared("data/twin_hydro/snapdir_002"), tempfile::tempdir().unwrap());
    succeeds(script("test_shuffled.py").arg("write").arg(&snapshot).arg(shuffled.path()));
    let [expected, found] = [&snapshot, shuffled.path()].map(|snapshot| Catalogue::on_cpu(snapshot, &WITH_GAS));
    succeeds(script("test_shuffled.py").arg("compare").arg(expected.path()).arg(found.path()).arg(shuffled.path()));
}
