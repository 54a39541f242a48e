//! The targets for the kernels' work. Counts are the same on every machine, so unlike times they can be tested.

use std::path::Path;

use standin::{Counts, KernelCounts};

use crate::common::{matchmaker, python, sample, shared, succeeds};
use crate::find;

fn assert_meets_the_targets(snapshot: &Path, particles: u64) {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("counts");
    let catalogue = |backend| {
        succeeds(
            find(matchmaker(), snapshot, backend, folder.path())
                .args(["--format", "ascii"])
                .env("STANDIN_COUNTS", &file),
        );
        std::fs::read_to_string(folder.path().join("halos.txt")).unwrap()
    };
    let halos = catalogue("cuda");
    assert!(halos == catalogue("cpu"));
    let sizes = halos.lines().skip(1).map(|row| row.split_whitespace().nth(1).unwrap().parse::<u64>().unwrap());
    let (members, largest) = (sizes.clone().sum::<u64>(), sizes.max().unwrap());
    let counts: Counts = serde_json::from_slice(&std::fs::read(file).unwrap()).unwrap();
    println!("{counts:#?}");

    let linking = || counts.kernels.iter().filter(|(name, _)| *name != "sum_moments").map(|(_, kernel)| kernel);
    let total = |count: fn(&KernelCounts) -> u64| linking().map(count).sum::<u64>();
    assert!(total(|kernel| kernel.warp_instructions) <= 250 * particles);
    assert!(total(|kernel| kernel.sectors) * 32 <= 1500 * particles);
    assert!(total(|kernel| kernel.active_lanes) >= 16 * total(|kernel| kernel.warp_instructions));
    for kernel in counts.kernels.values() {
        assert!(kernel.longest_warp <= 10_000 && kernel.hottest_atomic <= largest / 10);
    }
    // These follow the bits of the sort key, not the number of halos or cells.
    assert!(total(|kernel| kernel.launches) <= 50 && counts.kernels["sum_moments"].launches == 1);
    assert!(counts.host_waits <= 30);

    // Each position once, an index and a velocity for each member, and a little for stencils and halos.
    assert!(counts.uploaded_bytes as u64 <= 12 * particles + 16 * members + 30_000);
    assert!(counts.overlapped_uploads > 0 && counts.pageable_bytes == 0);
    assert!(counts.peak_device_bytes as u64 <= 64 * particles && counts.leaked_bytes == 0);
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
