//! The files and the summary.

use std::fs;
use std::os::unix::fs::symlink;

use matchmaker::matching::{self, Options};

use crate::common::{python, succeeds};
use crate::layouts::{Layout, Snapshot};
use crate::support::{DEFAULT_RESULT, Scratch, assert_mentions, halos, identity};

#[test]
fn the_csv_and_the_summary_account_for_every_eligible_halo() {
    let scratch = Scratch::new();
    let groups = |letters: &str| Snapshot::dark(letters.split(' ').map(|group| group.bytes().map(u64::from)));
    scratch.add("a", Layout::Gadget4, &groups("abcdefghijkl mnop qrst uvwx ABCD EF"));
    scratch.add("b", Layout::Own, &groups("abmcnop qrs 123ABCD"));
    let printed = scratch.succeeds("match a b --n-bound 4");
    let expected = "\
group,size,mass,partner_1,status_1,candidate_1,size_1,share_1,share_back_1
0,12,1.200000e11,0,matched,0,7,0.75,0.75
1,4,4.000000e10,-1,candidate_prefers_another,0,7,1,0.25
2,4,4.000000e10,-1,candidate_too_small,1,3,0.75,
3,4,4.000000e10,-1,no_group,,,1,
4,4,4.000000e10,-1,candidate_prefers_no_group,2,7,1,0.25
";
    assert_eq!(scratch.csv(DEFAULT_RESULT), expected);
    assert_eq!(scratch.rows(DEFAULT_RESULT), [[0, 0]]);
    let words = printed.split_whitespace().collect::<Vec<_>>().join(" ");
    assert_mentions(&words, &["10.5 - 11.0 4 0 0.0%", "11.0 - 11.5 1 1 100.0%", "1 of 5 eligible", "42.9% by mass"]);
}

#[test]
fn a_track_says_where_and_why_each_halo_is_lost() {
    let scratch = Scratch::new();
    for (tag, redshift, count) in [("0", 9.0, 0), ("1", 1.0, 1), ("2", 0.0, 2)] {
        Snapshot { redshift, ..halos(count) }.write(Layout::Gadget4, &scratch.path("a"), tag);
    }
    scratch.succeeds("track a");
    let csv = scratch.csv("Redshift_Catalogue_matched_SN_0-2");
    let rows = [
        "0,100,1.000000e12,0,matched,0,100,1,1,-1,no_group,,,1,",
        "1,100,1.000000e12,-1,no_group,,,1,,-1,already_lost,,,,",
    ];
    assert_eq!(csv.lines().skip(1).collect::<Vec<_>>(), rows);
}

#[test]
fn an_empty_table_comes_with_its_reason() {
    let scratch = Scratch::with_twins(Layout::Own, &halos(2));
    assert_mentions(&scratch.succeeds("match a b --n-bound 101"), &["warning: ", "the largest has 100"]);
    assert!(scratch.rows(DEFAULT_RESULT).is_empty());
}

#[test]
fn an_old_result_is_replaced_or_else_named_as_old() {
    let scratch = Scratch::with_twins(Layout::Own, &halos(2));
    scratch.add("c", Layout::Own, &halos(3));
    scratch.succeeds("match a b");
    scratch.succeeds("match c c c");
    let result = || (scratch.rows(DEFAULT_RESULT), scratch.csv(DEFAULT_RESULT).lines().count());
    assert_eq!(result(), (identity(3, 3), 4));

    for failing in ["match a nowhere", "match a b --id-map shift:1000"] {
        let output = scratch.command(failing).output().unwrap();
        assert!(!output.status.success());
        assert_mentions(&String::from_utf8_lossy(&output.stderr), &["z_0p0.npy and its CSV are from an earlier run"]);
        assert_eq!(result(), (identity(3, 3), 4));
    }
    assert_eq!(scratch.names().len(), 5, "nothing is left half written");
}

#[test]
fn neither_file_is_replaced_unless_both_can_be() {
    for (blocked, kept) in [("csv", "npy"), ("npy", "csv")] {
        let scratch = Scratch::with_twins(Layout::Own, &halos(2));
        let [blocked, kept] = [blocked, kept].map(|extension| format!("{DEFAULT_RESULT}.{extension}"));
        fs::create_dir(scratch.path(&blocked)).unwrap();
        fs::write(scratch.path(&kept), "old").unwrap();
        scratch.refuses("match a b", &[&blocked]);
        assert_eq!(fs::read_to_string(scratch.path(&kept)).unwrap(), "old");
    }
}

#[test]
fn snapshots_with_one_rounded_redshift_keep_separate_files() {
    let scratch = Scratch::new();
    for (tag, redshift, count) in [("001", 0.0004, 1), ("002", 0.0, 2)] {
        Snapshot { redshift, ..halos(count) }.write(Layout::Own, &scratch.path("a"), tag);
    }
    assert_mentions(&scratch.succeeds("match a a --snap 001..002"), &["warning: several snapshots"]);
    assert_eq!(scratch.rows(&format!("{DEFAULT_RESULT}_SN_001")), identity(1, 2));
    assert_eq!(scratch.rows(&format!("{DEFAULT_RESULT}_SN_002")), identity(2, 2));
}

#[test]
fn tags_stay_text() {
    let scratch = Scratch::with_twins(Layout::Own, &halos(2));
    scratch.refuses("match a b --tag /../x", &["cannot be part of a file name"]);
    scratch.refuses("match a b --snap ../000", &["no snapshot"]);
    scratch.refuses(&format!("match a b --tag {}", "x".repeat(300)), &["cannot create the output"]);
    assert_eq!(scratch.names(), ["a", "b"]);
    scratch.succeeds("match a b --tag ..é{z}*");
    assert_eq!(scratch.rows("Halo_Catalogue_..é{z}*_z_0p0"), identity(2, 2));
}

#[test]
fn a_closed_pipe_loses_no_result() {
    let scratch = Scratch::with_twins(Layout::Own, &halos(2));
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    succeeds(scratch.command("match a b").stdout(writer));
    assert_eq!(scratch.rows(DEFAULT_RESULT), identity(2, 2));
}

#[test]
#[ignore = "needs Python with numpy"]
fn numpy_reads_the_results() {
    let scratch = Scratch::with_twins(Layout::Own, &halos(2));
    let script = "import sys, numpy
table = numpy.load(sys.argv[1] + '.npy')
print(table.dtype, table.shape, table.tolist())
if len(table):
    print(numpy.genfromtxt(sys.argv[1] + '.csv', delimiter=',', names=True, dtype=None)['partner_2'])";
    for (n_bound, expected) in [(50, "int64 (2, 3) [[0, 0, 0], [1, 1, 1]]\n[0 1]\n"), (500, "int64 (0, 3) []\n")] {
        scratch.succeeds(&format!("match a b a --n-bound {n_bound}"));
        assert_eq!(succeeds(python().args(["-c", script]).arg(scratch.path(DEFAULT_RESULT))), expected);
    }
}

#[test]
fn no_result_replaces_an_input_by_any_link() {
    let inputs = [
        (Layout::Own, "b/halos_000.1.hdf5"),
        (Layout::Gadget4, "b/snapdir_000/snapshot_000.1.hdf5"),
        (Layout::Eagle, "b/particledata_000/eagle_subfind_particles_000.1.hdf5"),
    ];
    for (layout, input) in inputs {
        let scratch = Scratch::with_twins(layout, &Snapshot { pieces: 2, ..halos(2) });
        Snapshot { redshift: 1.0, ..halos(2) }.write(layout, &scratch.path("b"), "001");
        let before = fs::read(scratch.path(input)).unwrap();
        symlink(input, scratch.path(&format!("{DEFAULT_RESULT}.csv"))).unwrap();
        fs::hard_link(scratch.path(input), scratch.path("Redshift_Catalogue_matched_SN_001-000.npy")).unwrap();
        for command in ["match a b --snap 0", "track b", &format!("trees b --output a/../{input}")] {
            scratch.refuses(command, &["would replace the input", input]);
        }
        let table = matching::track(&[scratch.path("b")], &Options::default()).unwrap();
        assert!(matching::write_tables(&[&table], scratch.path(""), "matched").is_err());
        assert!(fs::read(scratch.path(input)).unwrap() == before);
    }
}

#[test]
fn the_library_writes_the_files_of_the_command() {
    let scratch = Scratch::with_twins(Layout::Own, &halos(2));
    scratch.succeeds("match a b");
    let tables = matching::match_runs(&[scratch.path("a"), scratch.path("b")], &Options::default()).unwrap();
    let files = matching::write_tables(&[&tables["000"]], scratch.path("out"), "matched").unwrap();
    for (written, extension) in [(&files[0].npy, "npy"), (&files[0].csv, "csv")] {
        let name = format!("{DEFAULT_RESULT}.{extension}");
        assert_eq!(*written, scratch.path("out").join(&name));
        assert_eq!(fs::read(written).unwrap(), fs::read(scratch.path(&name)).unwrap());
    }
}
