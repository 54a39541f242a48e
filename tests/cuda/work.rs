//! The targets for the kernels' work. Counts are the same on every machine, so unlike times they can be tested.

use std::path::Path;

use standin::{Counts, KernelCounts};

use crate::common::{matchmaker, python, sample, shared, succeeds};
use crate::find;

/// Those of binning and linking. The scans also serve the listing of members, which counts against them here.
const LINKING: [&str; 12] = [
    "pack",
    "count_digits",
    "scatter_digits",
    "sum_tiles",
    "scan_tiles",
    "find_heads",
    "list_cells",
    "link_adjacent",
    "find_roots",
    "link_all",
    "mark_groups",
    "write_labels",
];

/// Runs on both backends, which must write the same bytes. Returns the counts, and the size of each halo.
fn counted(snapshot: &Path, format: &str) -> (Counts, Vec<u64>) {
    let folder = tempfile::tempdir().unwrap();
    let (file, output) =
        (folder.path().join("counts"), folder.path().join("halos").with_extension(format.replace("ascii", "txt")));
    let catalogue = |backend| {
        succeeds(
            find(matchmaker(), snapshot, backend, folder.path())
                .args(["--format", format])
                .env("STANDIN_COUNTS", &file),
        );
        std::fs::read(&output).unwrap()
    };
    assert!(catalogue("cuda") == catalogue("cpu"));
    let counts: Counts = serde_json::from_slice(&std::fs::read(file).unwrap()).unwrap();
    println!("{counts:#?}");
    assert!(counts.pageable_bytes == 0 && counts.leaked_bytes == 0);
    assert_eq!((counts.context_waits, counts.timing_events, counts.profiler_starts), (0, 0, 1));
    (counts, matchmaker::Catalogue::read(output).unwrap().halos.iter().map(|halo| halo.members).collect())
}

fn assert_meets_the_targets(snapshot: &Path, particles: u64) {
    let (counts, sizes) = counted(snapshot, "ascii");
    let (members, largest) = (sizes.iter().sum::<u64>(), sizes[0]);
    let linking = || LINKING.iter().filter_map(|&name| counts.kernels.get(name));
    let total = |count: fn(&KernelCounts) -> u64| linking().map(count).sum::<u64>();
    assert!(total(|kernel| kernel.warp_instructions) <= 250 * particles);
    assert!(total(|kernel| kernel.sectors) * 32 <= 1500 * particles);
    assert!(total(|kernel| kernel.active_lanes) >= 16 * total(|kernel| kernel.warp_instructions));
    for kernel in counts.kernels.values() {
        assert!(kernel.longest_warp <= 10_000 && kernel.hottest_atomic <= largest / 10);
    }
    // These follow the bits of the sort keys, not the number of halos or cells. Listing adds two scans of three.
    assert!(total(|kernel| kernel.launches) <= 50 + 6 && counts.kernels["sum_moments"].launches == 1);
    assert!(counts.host_waits <= 40);

    // Each position once, a velocity for each member, a word for each group, and a little for stencils and halos.
    assert!(counts.uploaded_bytes as u64 <= 12 * particles + 12 * members + particles / 2 + 30_000);
    assert!(counts.overlapped_uploads > 0 && counts.peak_device_bytes as u64 <= 64 * particles);
}

#[test]
#[cfg(feature = "hdf5")]
#[ignore = "needs ../shared"]
fn the_potential_meets_its_targets_and_no_warp_grows_with_the_largest_halo() {
    let longest_warps = ["box64/snapshot_000.hdf5", "rich64"].map(|snapshot| {
        let (counts, sizes) = counted(&shared(&format!("data/{snapshot}")), "hdf5");
        let (members, particles) = (sizes.iter().sum::<u64>(), 64 * 64 * 64);
        // With all its sorts, and the rotation curves' too.
        let names = [
            "measure_sets",
            "key_sets",
            "sort_tiles",
            "merge_tiles",
            "load_members",
            "build_level",
            "sum_depths",
            "sum_candidates",
        ];
        let total =
            |count: fn(&KernelCounts) -> u64| names.iter().map(|&name| count(&counts.kernels[name])).sum::<u64>();
        assert!(total(|kernel| kernel.warp_instructions) <= 1000 * members);
        assert!(total(|kernel| kernel.active_lanes) >= 24 * total(|kernel| kernel.warp_instructions));
        // A member adds its ID, its row and its place in the batch, twice.
        assert!(counts.uploaded_bytes as u64 <= 13 * particles + 36 * members + 200 * sizes.len() as u64 + 30_000);
        counts.kernels.values().map(|kernel| kernel.longest_warp).max().unwrap()
    });
    // The second's largest halo has 6.4 times the members.
    assert!(longest_warps[1] < 2 * longest_warps[0], "{longest_warps:?}");
}

#[test]
#[cfg_attr(unoptimised, ignore = "slow")]
fn the_sample_meets_the_targets() {
    assert_meets_the_targets(&sample(), 32 * 32 * 32);
}

#[test]
#[ignore = "needs ../shared"]
fn box64_meets_the_targets() {
    assert_meets_the_targets(&shared("data/box64/binary/snapshot_000"), 64 * 64 * 64);
}

#[test]
#[ignore = "needs ../shared and Python"]
fn one_large_cluster_meets_the_targets() {
    let folder = tempfile::tempdir().unwrap();
    let snapshot = folder.path().join("cluster");
    succeeds(python().arg("-B").arg(shared("tools/make_workload.py")).arg("cluster").arg(&snapshot).arg("64"));
    assert_meets_the_targets(&snapshot, 64 * 64 * 64);
}
