//! Runs that give no trees.

use std::fs;
use std::process::Command;

use matchmaker::trees::{self, Options};

use crate::common::{fails, repo};
use crate::layouts::{LAYOUTS, Layout, Snapshot, set};
use crate::support::{Scratch, halos};
use crate::table::run_of;

/// The old file is left as it was, and nothing lies beside it.
#[track_caller]
fn assert_refused(scratch: &Scratch, parts: &[&str]) {
    fs::write(scratch.path("trees.hdf5"), "old").unwrap();
    scratch.refuses("trees a", parts);
    assert_eq!(scratch.names(), ["a", "trees.hdf5"]);
    assert_eq!(fs::read(scratch.path("trees.hdf5")).unwrap(), b"old");
}

#[test]
fn headers_of_different_runs_are_named() {
    for name in ["BoxSize", "Omega0", "HubbleParam", "Sigma8", "Seed"] {
        let scratch = run_of(Layout::Own, &[halos(2), halos(2), halos(2)]);
        set(&scratch.edit("a/halos_000.hdf5"), name, 2.0);
        set(&scratch.edit("a/halos_002.hdf5"), name, 3.0);
        assert_refused(&scratch, &["halos_000.hdf5 and a/halos_002.hdf5 are from different runs", name]);
    }
}

#[test]
fn a_particle_count_that_changes_is_no_sign_of_another_run() {
    for layout in LAYOUTS {
        assert!(run_of(layout, &[halos(2), halos(3)]).succeeds("trees a").contains("3 trees of 5"));
    }
}

#[test]
fn outputs_with_other_particles_are_from_different_runs() {
    let strangers = Snapshot::dark((0..4).map(|group| 1000 + 100 * group..1100 + 100 * group));
    for layout in LAYOUTS {
        assert_refused(
            &run_of(layout, &[halos(4), halos(4), strangers.clone()]),
            &["different runs", "4 of the first's 4"],
        );
    }
}

/// IDs follow the initial lattice, so this is a run with the same header and the same IDs, but other phases.
#[test]
fn a_real_output_with_its_lattice_turned_is_from_another_run() {
    let scratch = Scratch::new();
    fs::create_dir(scratch.path("a")).unwrap();
    for name in ["snapshot_012", "snapshot_015", "fof_subhalo_tab_012", "fof_subhalo_tab_015"] {
        fs::copy(repo(&format!("tests/data/history/{name}.hdf5")), scratch.path(&format!("a/{name}.hdf5"))).unwrap();
    }
    scratch.succeeds("trees a");
    fs::remove_file(scratch.path("trees.0.hdf5")).unwrap();
    let turn = |id: u64| (id - 1) / 32 + (id - 1) % 32 * 1024 + 1;
    for (file, name) in [("snapshot", "PartType1/ParticleIDs"), ("fof_subhalo_tab", "Subhalo/SubhaloIDMostbound")] {
        let dataset = scratch.edit(&format!("a/{file}_015.hdf5")).dataset(name).unwrap();
        dataset.write_raw(&dataset.read_raw::<u64>().unwrap().into_iter().map(turn).collect::<Vec<_>>()).unwrap();
    }
    assert_refused(&scratch, &["different runs", "large halos are not in the second"]);
}

#[test]
fn two_outputs_of_one_time_or_only_one_are_refused() {
    let scratch = run_of(Layout::Own, &[halos(2)]);
    assert_refused(&scratch, &["at least two snapshots"]);
    fs::copy(scratch.path("a/halos_000.hdf5"), scratch.path("a/halos_001.hdf5")).unwrap();
    assert_refused(&scratch, &["halos_000.hdf5", "halos_001.hdf5", "both at redshift 15"]);
}

#[test]
fn a_missing_piece_is_named() {
    let split = Snapshot { pieces: 3, ..halos(3) };
    for (layout, piece) in [(Layout::Own, "a/halos_001.2.hdf5"), (Layout::Gadget4, "a/snapdir_001/snapshot_001.0.hdf5")]
    {
        let scratch = run_of(layout, &[split.clone(), split.clone()]);
        fs::remove_file(scratch.path(piece)).unwrap();
        assert_refused(&scratch, &["missing", piece.rsplit('/').next().unwrap()]);
    }
}

#[test]
fn a_voter_in_two_groups_is_named() {
    let mut repeated = halos(3);
    repeated.groups[2][90] = repeated.groups[0][5];
    assert_refused(
        &run_of(Layout::Own, &[halos(3), repeated]),
        &["halos_001.hdf5", "particle 6 is listed in two groups"],
    );
}

#[test]
fn subhalos_in_only_some_catalogues_are_refused() {
    let scratch = run_of(Layout::Own, &[halos(1), Snapshot { subhalos: Some(vec![vec![80]]), ..halos(1) }]);
    assert_refused(&scratch, &["a/halos_000.hdf5: this catalogue has no subhalos", "--subhalos"]);
}

#[test]
fn a_file_that_cannot_be_written_is_named_and_leaves_nothing() {
    let scratch = run_of(Layout::Own, &[halos(2), halos(2)]);
    scratch.refuses("trees a --output missing/trees.hdf5", &["missing/trees.hdf5", "cannot create"]);
    let mut limited = Command::new("sh");
    limited.current_dir(scratch.path("")).args([
        "-c",
        "ulimit -f 20; exec \"$0\" trees a",
        env!("CARGO_BIN_EXE_matchmaker"),
    ]);
    assert!(fails(&mut limited).contains("trees.hdf5: cannot write"));

    let mut built = trees::build(&[scratch.path("a")], &Options::default()).unwrap();
    built.columns[0].width = 3;
    assert!(built.write(scratch.path("trees.hdf5")).unwrap_err().to_string().contains("does not have the 4 rows"));
    assert_eq!(scratch.names(), ["a"]);
}

#[test]
fn an_interrupt_stops_trees_and_tracks() {
    let (scratch, interrupt) = (run_of(Layout::Own, &[halos(2), halos(2)]), matchmaker::Interrupt::default());
    let runs = [scratch.path("a")];
    let errors = || {
        let tracked = matchmaker::matching::track(&runs, &Default::default());
        [trees::build(&runs, &Options::default()).err(), tracked.err()]
    };
    assert_eq!(interrupt.watch(errors), [None, None]);
    interrupt.raise();
    assert!(interrupt.watch(errors).iter().all(|error| error.as_ref().unwrap().to_string().contains("interrupted")));
}
