//! Every way of naming a snapshot means all of it, and nothing beside it.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;

use crate::common::{repo, sample};
use crate::support::binary::{Binary, offset, patch};
use crate::support::{Folder, Simulation};

#[test]
fn a_piece_a_stem_and_a_folder_mean_the_whole_snapshot() {
    let folder = Folder::new();
    Binary::default().write_split(&folder.join("run/snapdir_000/snap_000"), &Simulation::sample(), 11);
    for stray in ["snap_000.xmf", "snap_000.0.md5", ".snap_000.3.partial"] {
        std::fs::write(folder.join("run/snapdir_000").join(stray), "text").unwrap();
    }
    std::fs::copy(repo("tests/data/matchmaker/twin_a_002.dat"), folder.join("run/snapdir_000/snap_000.dat")).unwrap();
    for path in ["/snapdir_000/snap_000.10", "/snapdir_000/snap_000", "/snapdir_000/", ""] {
        folder.find(format!("run{path}"), "").assert_is_sample();
    }
}

#[test]
fn neighbours_with_a_longer_name_stay_out() {
    let folder = Folder::new();
    let other = Simulation::sample().thinned(100);
    Binary::default().write_split(&folder.join("in/snap_0001"), &other, 2);
    Binary::default().write_split(&folder.join("in/snap_000"), &other, 3);
    // This leaves a third piece from an earlier run.
    Binary::default().write_split(&folder.join("in/snap_000"), &Simulation::sample(), 2);
    folder.find("in/snap_000", "").assert_is_sample();
    let ambiguous = crate::common::fails(folder.matchmaker().args(["info", "in"]));
    crate::support::assert_mentions(&ambiguous, &["2 snapshots", "snap_000.0", "snap_0001.0"]);
    folder.refuses("in/snap_00", "", &["no such file"]);

    let with_prefix = |prefix: &str| {
        std::fs::write(folder.join("params"), format!("init_dir= in\ninit_prefix= {prefix}\n")).unwrap();
        let mut command = folder.matchmaker();
        command.arg("params");
        command
    };
    folder.catalogue_of(&mut with_prefix("snap_000")).assert_is_sample();
    folder.catalogue_of(&mut with_prefix("snap_000.")).assert_is_sample();
    assert!(crate::common::fails(&mut with_prefix("snap")).contains("2 snapshots"));
}

#[test]
fn pieces_are_counted_when_the_header_does_not() {
    let folder = Folder::new();
    Binary::default().write_split(&folder.join("ics"), &Simulation::sample(), 3);
    (0..3).for_each(|number| patch(&folder.join(format!("ics.{number}")), offset::FILES, &[0; 4]));
    folder.find("ics.1", "").assert_is_sample();
    std::fs::remove_file(folder.join("ics.2")).unwrap();
    folder.refuses("ics.1", "", &["total is 32768", "a piece is missing"]);
}

#[test]
fn numbered_files_may_be_separate_snapshots() {
    let folder = Folder::new();
    Binary::default().write(&folder.join("run.000"), &Simulation::sample().thinned(100));
    std::fs::copy(sample(), folder.join("run.001")).unwrap();
    folder.find("run.001", "").assert_is_sample();
    folder.refuses("run", "", &["2 snapshots"]);
}

#[test]
fn a_path_need_not_be_utf8() {
    let folder = Folder::new();
    let path = folder.join(OsStr::from_bytes(b"d\xe9j\xe0 vu"));
    std::fs::copy(sample(), &path).unwrap();
    folder.find_on_ranks(&path, "").assert_is_sample();
}

#[test]
fn paths_that_lead_nowhere_are_named() {
    let folder = Folder::new();
    folder.refuses("nowhere/snap", "", &["nowhere/snap", "no such file"]);
    folder.refuses("donne\u{301}es/snap", "", &["accents have two encodings"]);
    folder.refuses(folder.join("empty/file").parent().unwrap(), "", &["empty", "holds no snapshot"]);
}
