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
fn counted(snapshot: &Path, format: &str, options: &[&str]) -> (Counts, Vec<u64>) {
    let folder = tempfile::tempdir().unwrap();
    let (file, output) =
        (folder.path().join("counts"), folder.path().join("halos").with_extension(format.replace("ascii", "txt")));
    let catalogue = |backend| {
        succeeds(
            find(matchmaker(), snapshot, backend, folder.path())
                .args(["--format", format])
                .args(options)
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
    let (counts, sizes) = counted(snapshot, "ascii", &[]);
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

/// For all the kernels together, and for each of so many items.
#[cfg(feature = "hdf5")]
fn assert_work_is_within(counts: &Counts, items: u64, instructions: u64, sector_bytes: u64) {
    let each = |count: fn(&KernelCounts) -> u64| counts.kernels.values().map(count).sum::<u64>().div_ceil(items);
    let found = (each(|kernel| kernel.warp_instructions), each(|kernel| 32 * kernel.sectors));
    assert!(found.0 <= instructions && found.1 <= sector_bytes, "{found:?}");
}

#[cfg(feature = "hdf5")]
fn assert_subhalos_meet_the_targets(snapshot: &Path) {
    let (counts, sizes) = counted(snapshot, "hdf5", &["--subhalos"]);
    assert_work_is_within(&counts, sizes.iter().sum(), 4000, 20_000);
    // The CPU has taken none of them over.
    for kernel in ["find_lengths", "find_earlier", "key_given", "sum_depths", "sum_fields", "pick_deepest"] {
        assert!(counts.kernels.contains_key(kernel), "{kernel}");
    }
}

#[test]
#[cfg(feature = "hdf5")]
#[cfg_attr(unoptimised, ignore = "slow")]
fn the_samples_subhalos_meet_the_targets() {
    assert_subhalos_meet_the_targets(&sample());
}

#[test]
#[cfg(feature = "hdf5")]
#[ignore = "needs ../shared"]
fn box64s_subhalos_meet_the_targets() {
    assert_subhalos_meet_the_targets(&shared("data/box64/snapshot_000.hdf5"));
}

#[test]
#[ignore = "needs ../shared"]
#[cfg(feature = "hdf5")]
fn attaching_gas_meets_its_target() {
    let (counts, _) = counted(&shared("data/twin_hydro/snapdir_002"), "ascii", &["--attach", "gas"]);
    assert!(counts.kernels["find_nearest"].warp_instructions <= 500 * 32 * 32 * 32);
}

#[test]
#[cfg(feature = "hdf5")]
#[ignore = "needs ../shared"]
fn the_potential_meets_its_targets_and_no_warp_grows_with_the_largest_halo() {
    let longest_warps = ["box64/snapshot_000.hdf5", "rich64"].map(|snapshot| {
        let (counts, sizes) = counted(&shared(&format!("data/{snapshot}")), "hdf5", &[]);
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
        if snapshot.starts_with("box64") {
            assert_work_is_within(&counts, particles, 400, 2800);
        }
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
