//! Catalogues that cannot be matched.

use std::fs;

use crate::layouts::{GAS, LAYOUTS, Layout, Snapshot, set, store};
use crate::support::{DEFAULT_RESULT, Scratch, assert_mentions, halos, identity};

const MATCH: &str = "match a b";

/// Three halos with some gas, in three files.
fn split_hydro() -> Snapshot {
    let mut snapshot = Snapshot { pieces: 3, ..halos(3) };
    snapshot.groups[0].push((1000, GAS));
    snapshot
}

#[test]
fn a_particle_in_two_groups_is_named_in_a_core_or_not_and_in_either_run() {
    for layout in LAYOUTS {
        for (original, copy) in [(10, 10), (10, 90), (90, 90)] {
            let scratch = Scratch::with_twins(layout, &split_hydro());
            let mut snapshot = split_hydro();
            snapshot.groups[2][copy] = snapshot.groups[0][original];
            scratch.add("c", layout, &snapshot);
            let message = format!("particle {} is listed in two groups, 0 and 2", original + 1);
            scratch.refuses("match a c", &["c/", &message]);
            scratch.refuses("match c a", &["c/", &message]);
        }
    }
}

#[test]
fn overlapping_member_lists_are_named() {
    let scratch = Scratch::with_twins(Layout::Own, &halos(3));
    scratch.edit("b/halos_000.hdf5").dataset("Group/GroupOffset").unwrap().write_raw(&[0, 99, 200]).unwrap();
    scratch.refuses(MATCH, &["b/halos_000.hdf5", "group 1", "in two groups"]);
}

#[test]
fn a_missing_piece_is_named() {
    let sets = [
        (Layout::Own, "b", "halos_000"),
        (Layout::Gadget4, "b/groups_000", "fof_subhalo_tab_000"),
        (Layout::Arepo, "b/snapdir_000", "snap_000"),
        (Layout::Eagle, "b/groups_000", "eagle_subfind_tab_000"),
        (Layout::Eagle, "b/particledata_000", "eagle_subfind_particles_000"),
    ];
    for (place, (layout, folder, stem)) in sets.into_iter().enumerate() {
        let (scratch, piece) = (Scratch::with_twins(layout, &split_hydro()), place % 3);
        fs::remove_file(scratch.path(&format!("{folder}/{stem}.{piece}.hdf5"))).unwrap();
        scratch.refuses(MATCH, &[folder, &format!("missing: {stem}.{piece}.hdf5;")]);
    }
}

#[test]
fn missing_particle_files_are_named() {
    let scratch = Scratch::with_twins(Layout::Arepo, &split_hydro());
    fs::remove_dir_all(scratch.path("b/snapdir_000")).unwrap();
    scratch.refuses(MATCH, &["snapshot", "missing", "snapdir_000"]);

    let scratch = Scratch::with_twins(Layout::Eagle, &split_hydro());
    fs::remove_dir_all(scratch.path("b/particledata_000")).unwrap();
    scratch.succeeds(MATCH);
    assert_eq!(scratch.rows(DEFAULT_RESULT), identity(3, 2));
    fs::remove_dir_all(scratch.path("b/snapshot_000")).unwrap();
    scratch.refuses(MATCH, &["missing", "particledata_000"]);
}

#[test]
fn a_piece_of_another_run_is_named() {
    let scratch = Scratch::with_twins(Layout::Own, &split_hydro());
    scratch.add("c", Layout::Own, &Snapshot { pieces: 3, ..halos(4) });
    fs::copy(scratch.path("c/halos_000.1.hdf5"), scratch.path("b/halos_000.1.hdf5")).unwrap();
    scratch.refuses(MATCH, &["b/halos_000.1.hdf5", "Ngroups_Total differs"]);
}

#[test]
fn a_catalogue_with_no_binding_order_is_named() {
    let scratch = Scratch::with_twins(Layout::Gadget4, &halos(3));
    set(&scratch.edit("b/fof_subhalo_tab_000.hdf5"), "Nsubhalos_Total", 0);
    scratch.refuses(MATCH, &["b/fof_subhalo_tab_000.hdf5", "no binding order"]);
    fs::rename(scratch.path("a/fof_subhalo_tab_000.hdf5"), scratch.path("a/fof_tab_000.hdf5")).unwrap();
    scratch.refuses(MATCH, &["a/fof_tab_000.hdf5", "no binding order"]);

    let scratch = Scratch::with_twins(Layout::Eagle, &halos(3));
    scratch.edit("b/groups_000/eagle_subfind_tab_000.hdf5").unlink("IDs").unwrap();
    scratch.refuses(MATCH, &["b/groups_000", "no binding order"]);

    fs::write(scratch.path("halos.txt"), "# ID NP MASS\n").unwrap();
    scratch.refuses("match a halos.txt", &["halos.txt", "binding order", "--format hdf5"]);
}

#[test]
fn a_snapshot_that_is_not_the_catalogues_own_is_named() {
    let scratch = Scratch::with_twins(Layout::Gadget4, &halos(3));
    let reversed: Vec<u64> = (1..=300).rev().collect();
    scratch.edit("b/snapshot_000.hdf5").dataset("PartType1/ParticleIDs").unwrap().write_raw(&reversed).unwrap();
    scratch.refuses(MATCH, &["b/snapshot_000.hdf5", "not in the binding order"]);
    fs::copy(scratch.path("a/snapshot_000.hdf5"), scratch.path("b/snapshot-groupordered_000.hdf5")).unwrap();
    scratch.succeeds(MATCH);
    set(&scratch.edit("a/snapshot_000.hdf5"), "Redshift", 0.5);
    scratch.refuses(MATCH, &["a/snapshot_000.hdf5", "redshift 0.5"]);
}

#[test]
fn runs_at_different_redshifts_are_named() {
    let scratch = Scratch::with_twins(Layout::Own, &halos(3));
    scratch.add("c", Layout::Arepo, &Snapshot { redshift: 0.25, ..halos(3) });
    let parts =
        ["different redshifts", "a/halos_000.hdf5 is at z = 0.0000", "c/fof_subhalo_tab_000.hdf5 is at z = 0.25"];
    scratch.refuses("match a b c", &parts);
    assert_mentions(&scratch.succeeds("match a b c --allow-different-redshifts"), &parts);
    scratch.refuses("track a b", &["both at redshift 0", "matchmaker match"]);
}

#[test]
fn a_later_format_version_is_refused() {
    let scratch = Scratch::with_twins(Layout::Own, &halos(3));
    set(&scratch.edit("b/halos_000.hdf5"), "MatchmakerFormatVersion", 99);
    scratch.refuses(MATCH, &["b/halos_000.hdf5", "format version 99", "later matchmaker"]);
}

#[test]
fn a_damaged_catalogue_is_named() {
    type Damage = fn(&hdf5::File);
    fn replace(file: &hdf5::File, name: &str, rows: &[i64]) {
        file.unlink(name).unwrap();
        store(file, name, rows);
    }
    let cases: [(Damage, &str); 8] = [
        (|file| set(file, "Ngroups_Total", 1_u64 << 31), "Ngroups_Total is 2147483648"),
        (|file| set(file, "NumFiles", u64::MAX), "no piece number"),
        (|file| set(file, "Redshift", f64::NAN), "no valid Redshift"),
        (|file| replace(file, "IDs/ID", &[]), "IDs/ID has 0 rows"),
        (|file| replace(file, "Group/GroupLen", &[100, -1, 100]), "negative for group 1"),
        (|file| replace(file, "Group/GroupLen", &[100, 10, 100]), "exceeds GroupLen for group 1"),
        (|file| replace(file, "Group/GroupLenType", &[100; 3]), "no column 1"),
        (|file| replace(file, "Group/GroupOffset", &[0, 100, i64::MAX]), "only 300 are stored"),
    ];
    for (damage, message) in cases {
        let scratch = Scratch::with_twins(Layout::Own, &halos(3));
        damage(&scratch.edit("b/halos_000.hdf5"));
        scratch.refuses(MATCH, &["b/halos_000.hdf5", message]);
    }
    let scratch = Scratch::with_twins(Layout::Gadget4, &halos(3));
    fs::File::options().write(true).open(scratch.path("b/snapshot_000.hdf5")).unwrap().set_len(2000).unwrap();
    scratch.refuses(MATCH, &["b/snapshot_000.hdf5", "truncated"]);
}

#[test]
fn groups_without_dark_matter_are_refused() {
    let scratch = Scratch::with_twins(Layout::Own, &Snapshot { groups: vec![vec![(1, GAS)]], ..halos(0) });
    scratch.refuses(MATCH, &["a/halos_000.hdf5", "dark matter"]);
}

#[test]
fn wrong_arguments_are_explained() {
    let scratch = Scratch::with_twins(Layout::Gadget4, &halos(3));
    fs::create_dir(scratch.path("empty")).unwrap();
    scratch.refuses("match a nowhere", &["nowhere", "no such catalogue"]);
    scratch.refuses("match a empty", &["empty", "no SUBFIND output"]);
    scratch.refuses("match a b/snapshot_000.hdf5", &["not a halo catalogue"]);
    scratch.refuses("match a b --n-bound 0", &["--n-bound"]);
    scratch.refuses("match a", &["RUN"]);
    scratch.refuses("track a", &["at least two snapshots"]);
}

#[test]
fn rows_that_stand_in_for_ids_are_refused() {
    let scratch = Scratch::with_twins(Layout::Own, &halos(3));
    Snapshot { redshift: 1.0, ..halos(3) }.write(Layout::Own, &scratch.path("b"), "001");
    set(&scratch.edit("b/halos_000.hdf5"), "RowsStandInForIDs", 1);
    for command in ["match a b --snap 0", "match b a --snap 0", "track b", "trees b"] {
        scratch.refuses(command, &["b/halos_000.hdf5", "no particle IDs"]);
    }
}
