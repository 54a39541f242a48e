//! Against GADGET-4's SUBFIND. With `--nocapture` these print the figures of `docs/subhalos.md`.

use crate::common::{sample, shared, succeeds};
use crate::{Catalogue, WITH_GAS, script};

fn agrees(run: &str, snapshot: &str, arguments: &[&str], least_identical: f64) -> Catalogue {
    let (folder, number) = (shared("data").join(run), &snapshot[snapshot.find('_').unwrap() + 1..][..3]);
    let ours = Catalogue::on_cpu(&folder.join(snapshot), arguments);
    let mut compare = script("test_against_gadget.py");
    compare.arg(ours.path()).arg(folder).arg(number).arg(least_identical.to_string());
    println!("{run} {number}\n{}", succeeds(&mut compare));
    ours
}

#[test]
#[ignore = "needs ../shared and h5py"]
fn box64_has_gadgets_subhalos() {
    agrees("box64", "snapshot_000.hdf5", &["--subhalos"], 0.93);
}

#[test]
#[ignore = "needs ../shared and h5py"]
fn a_rich_cluster_has_gadgets_subhalos() {
    agrees("rich64", "snapshot_000.hdf5", &["--subhalos"], 0.90);
}

#[test]
#[ignore = "needs ../shared and h5py"]
fn a_run_with_gas_has_gadgets_subhalos() {
    agrees("twin_hydro", "snapdir_002", &WITH_GAS, 0.93);
}

#[test]
#[ignore = "needs ../shared, h5py and yt"]
fn an_early_output_has_gadgets_subhalos_and_yt_loads_them() {
    let ours = agrees("twin_a", "snapshot_000.hdf5", &["--subhalos"], 0.93);
    succeeds(script("test_yt.py").arg(ours.path()));
}

/// The expected values are from GADGET-4's catalogue of the same snapshot.
#[test]
fn the_sample_has_gadgets_largest_subhalos() {
    let ours = Catalogue::on_cpu(&sample(), &["--subhalos"]);
    let file = hdf5::File::open(ours.path()).unwrap();
    let column = |name: &str| file.dataset(name).unwrap().read_raw::<i64>().unwrap();
    let lengths = column("Subhalo/SubhaloLen");
    assert_eq!(lengths.len(), 99);
    for (found, expected) in lengths.into_iter().zip([1478, 1036, 950, 882, 697, 53, 34, 745, 686, 509, 66, 483]) {
        // Both codes approximate the potential, which decides a barely bound member in a thousand.
        assert!((found - expected).abs() <= expected / 1000, "{found} is not {expected}");
    }
    assert_eq!(column("Subhalo/SubhaloGroupNr")[..12], [0, 1, 2, 3, 4, 4, 4, 5, 6, 7, 7, 8]);
    assert_eq!(column("Group/GroupNsubs")[..8], [1, 1, 1, 1, 3, 1, 1, 2]);
}
