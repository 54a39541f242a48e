//! The ways of naming runs and snapshots.

use std::fs;

use matchmaker::matching::{self, Options};

use crate::common::{on_ranks, rank_counts, sample, succeeds};
use crate::layouts::{LAYOUTS, Layout, Snapshot};
use crate::support::{DEFAULT_RESULT, Scratch, assert_mentions, halos, identity};

/// Runs `a` and `b` with these snapshots, each with one halo more than the one before.
fn history(layout: Layout, tags: &[&str]) -> Scratch {
    let scratch = Scratch::new();
    for (step, tag) in tags.iter().enumerate() {
        let snapshot = Snapshot { redshift: (tags.len() - 1 - step) as f64 / 4.0, pieces: 2, ..halos(step as u64 + 1) };
        snapshot.write(layout, &scratch.path("a"), tag);
        snapshot.write(layout, &scratch.path("b"), tag);
    }
    scratch
}

const TRACK: [[i64; 3]; 3] = [[0, 0, 0], [1, 1, -1], [2, -1, -1]];

#[test]
fn each_snapshot_gets_its_table() {
    for layout in LAYOUTS {
        let scratch = history(layout, &["008", "009", "010"]);
        scratch.succeeds("match a b --snap 008 --snap 10 --snap 010 --tag x --output-dir out/deep");
        assert_eq!(scratch.rows("out/deep/Halo_Catalogue_x_z_0p5"), identity(1, 2));
        assert_eq!(scratch.rows("out/deep/Halo_Catalogue_x_z_0p0"), identity(3, 2));
        assert_eq!(fs::read_dir(scratch.path("out/deep")).unwrap().count(), 4);
    }
}

#[test]
fn the_library_returns_tables_keyed_by_snapshot_and_writes_nothing() {
    let scratch = history(Layout::Arepo, &["008", "009", "010"]);
    let mut options = Options::default();
    options.snapshots = vec!["009..010".to_owned()];
    let tables = matching::match_runs(&[scratch.path("a"), scratch.path("b")], &options).unwrap();
    let found: Vec<_> = tables.iter().map(|(tag, table)| (tag.as_str(), table.rows())).collect();
    assert_eq!(found, [("009", identity(2, 2)), ("010", identity(3, 2))]);

    let track = matching::track(&[scratch.path("a")], &options).unwrap();
    let columns: Vec<_> = track.columns.iter().map(|column| (column.snapshot.as_str(), column.redshift)).collect();
    assert_eq!(columns, [("010", 0.0), ("009", 0.25)]);
    assert_eq!(scratch.names(), ["a", "b"]);
}

#[test]
fn a_range_is_tracked_in_every_layout() {
    for layout in LAYOUTS {
        let scratch = history(layout, &["008", "009", "010"]);
        scratch.succeeds("track a --snap 008..010");
        assert_eq!(scratch.rows("Redshift_Catalogue_matched_SN_008-010"), TRACK);
    }
}

#[test]
fn eagle_tags_are_found_by_number_and_a_gap_is_named() {
    let scratch = history(Layout::Eagle, &["025_z000p500", "027_z000p250", "028_z000p000"]);
    assert_mentions(
        &scratch.succeeds("track a --snap 25..28"),
        &["no catalogue between snapshots 025_z000p500 and 027"],
    );
    assert_eq!(scratch.rows("Redshift_Catalogue_matched_SN_025_z000p500-028_z000p000"), TRACK);
}

#[test]
fn catalogues_are_tracked_in_order_of_time_by_piece_or_prefix() {
    let scratch = history(Layout::Own, &["1", "2", "3"]);
    scratch.succeeds("track a/halos_2.1.hdf5 a/halos_3 a/halos_1.hdf5 a/halos_2.0.hdf5");
    assert_eq!(scratch.rows("Redshift_Catalogue_matched_SN_1-3"), TRACK);
}

#[test]
fn a_decimal_in_a_name_is_not_a_piece_number() {
    let scratch = Scratch::new();
    for (tag, redshift) in [("z0.25", 0.25), ("z0.5", 0.5)] {
        Snapshot { redshift, ..halos(2) }.write(Layout::Own, &scratch.path("a"), tag);
    }
    scratch.succeeds("track a");
    assert_eq!(scratch.rows("Redshift_Catalogue_matched_SN_halos_z0.5-halos_z0.25"), identity(2, 2));
}

#[test]
fn kinds_mix_and_a_named_catalogue_keeps_its_own_tag() {
    let scratch = history(Layout::Gadget4, &["001", "002"]);
    halos(2).write(Layout::Eagle, &scratch.path("c"), "032");
    halos(2).write(Layout::Arepo, &scratch.path("d/output"), "002");
    scratch.add("e", Layout::Own, &halos(2));
    scratch.succeeds("match a c/groups_032/eagle_subfind_tab_032.hdf5 d e/halos_000.hdf5 --snap 002");
    assert_eq!(scratch.rows(DEFAULT_RESULT), identity(2, 4));

    scratch.refuses("match a c --snap 002", &["c: ", "no snapshot \"002\"", "it has 032"]);
    scratch.refuses("match a c", &["a: ", "several snapshots", "001, 002", "--snap"]);
    scratch.refuses("match a e/halos_000.hdf5 --snap 001..002", &["e/halos_000.hdf5", "one snapshot"]);
    scratch.refuses("track a --snap 000..002", &["no snapshot \"000\""]);
}

#[test]
fn a_merged_catalogue_beside_pieces_is_never_guessed_at() {
    let scratch = Scratch::with_twins(Layout::Own, &halos(2));
    scratch.add("b", Layout::Own, &Snapshot { pieces: 2, ..halos(3) });
    scratch.refuses("match a b", &["b/halos_000.hdf5", "b/halos_000.0.hdf5"]);
    scratch.refuses("match a b/halos_000", &["b/halos_000.hdf5", "b/halos_000.0.hdf5"]);
    scratch.succeeds("match b/halos_000.1.hdf5 b/halos_000.hdf5");
    assert_mentions(&scratch.csv(DEFAULT_RESULT), &["\n2,100,1.000000e12,-1,no_group"]);
}

#[test]
fn what_find_writes_is_matched_merged_or_per_rank_and_under_any_of_its_names() {
    let scratch = Scratch::new();
    for folder in ["merged", "split"] {
        fs::create_dir(scratch.path(folder)).unwrap();
    }
    succeeds(scratch.command("find --output merged/halos_002 --format hdf5 --snapshot").arg(sample()));
    fs::write(scratch.path("split.ini"), "output_pernode= 1\n").unwrap();
    let mut on_ranks = on_ranks(rank_counts(&[3])[0]);
    on_ranks.current_dir(scratch.path("")).args("find split.ini --output split/halos_002 --format hdf5".split(' '));
    succeeds(on_ranks.arg("--snapshot").arg(sample()));

    // The sample has 47 halos of 50 particles or more.
    scratch.succeeds("match merged merged/halos_002 merged/halos_002.0.hdf5 split split/halos_002");
    assert_eq!(scratch.rows(DEFAULT_RESULT), identity(47, 5));
    scratch.refuses("track merged/halos_002.hdf5 merged/halos_002.0.hdf5", &["at least two snapshots"]);
}

/// Three of our catalogues at these paths, the earliest first, each with one halo more than the one before.
fn history_at(paths: [&str; 3]) -> Scratch {
    let scratch = Scratch::new();
    for (step, path) in paths.map(|path| scratch.path(path)).iter().enumerate() {
        Snapshot { redshift: 2.0 - step as f64, ..halos(step as u64 + 1) }.write(Layout::Own, &scratch.path(""), "new");
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::rename(scratch.path("halos_new.hdf5"), path).unwrap();
    }
    scratch
}

#[test]
fn tags_come_from_what_differs_between_the_paths_and_the_order_from_the_time() {
    for (paths, tags) in [
        (["own/000/halos.hdf5", "own/001/halos.hdf5", "own/002/halos.hdf5"], "000-002"),
        (["own/halos_000_b0.2.hdf5", "own/halos_001_b0.2.hdf5", "own/halos_002_b0.2.hdf5"], "000-002"),
        (["own/out8/np20.hdf5", "own/out9/np20.hdf5", "own/out10/np20.hdf5"], "8-10"),
        (["own/z2.0/halos.hdf5", "own/z1.0/halos.hdf5", "own/z0.0/halos.hdf5"], "z2.0-z0.0"),
        (["own/halos_7_dm.hdf5", "own/halos_3_dm.hdf5", "own/halos_5_dm.hdf5"], "7-5"),
    ] {
        let scratch = history_at(paths);
        for (tag, runs) in [("folder", "own".to_owned()), ("files", [paths[1], paths[2], paths[0]].join(" "))] {
            scratch.succeeds(&format!("track {runs} --tag {tag}"));
            assert_eq!(scratch.rows(&format!("Redshift_Catalogue_{tag}_SN_{tags}")), TRACK);
        }
    }
}

#[test]
fn a_snapshot_is_chosen_by_its_tag_or_its_name() {
    let scratch = history_at(["own/000/halos.hdf5", "own/001/halos.hdf5", "own/002/halos.hdf5"]);
    scratch.succeeds("track own/002 own/000 own/001");
    assert_eq!(scratch.rows("Redshift_Catalogue_matched_SN_000-002"), TRACK);
    scratch.succeeds("match own own --snap 1");
    assert_eq!(scratch.rows("Halo_Catalogue_matched_z_1p0"), identity(2, 2));

    let scratch = history_at(["a/halos_000_b0.2.hdf5", "a/halos_001_b0.2.hdf5", "b/halos_002_b0.2.hdf5"]);
    scratch.succeeds("match a a --snap halos_001_b0.2");
    assert_eq!(scratch.rows("Halo_Catalogue_matched_z_1p0"), identity(2, 2));
    scratch.succeeds("match b b --snap 002");
    assert_eq!(scratch.rows(DEFAULT_RESULT), identity(3, 2));
}
