//! `matchmaker plot trees.hdf5`.

use std::fs;

use crate::common::{repo, shared, succeeds};
use crate::layouts::{Layout, Snapshot};
use crate::support::{Scratch, assert_mentions, halos};
use crate::table::run_of;

fn svg(scratch: &Scratch, arguments: &str) -> String {
    scratch.succeeds(format!("plot trees.hdf5 --output trees.svg {arguments}").trim_end());
    fs::read_to_string(scratch.path("trees.svg")).unwrap()
}

/// `count` halos, all but the last of which then merge.
fn one_merger(count: u64) -> Scratch {
    let merged = Snapshot::dark([1..=100 * (count - 1), 100 * (count - 1) + 1..=100 * count]);
    let scratch = run_of(Layout::Own, &[halos(count), merged.clone(), merged]);
    scratch.succeeds("trees a");
    scratch
}

#[test]
fn the_page_has_the_histories_and_the_chosen_tree() {
    let scratch = one_merger(4);
    // Two histories of three outputs, and the tree's own rows.
    for (arguments, title, rows) in [("", "Tree 0", 5), ("--tree 1", "Tree 1", 3)] {
        let page = svg(&scratch, arguments);
        assert_mentions(&page, &[title, "2 trees", "8 FoF groups", "3 outputs from z = 15 to 4.33", "scale factor"]);
        assert_eq!(page.matches("<circle").count(), 2 * 3 + rows);
    }
    scratch.refuses("plot trees.hdf5 --tree 2 --output x.png", &["trees.hdf5", "no tree 2"]);
    fs::copy(repo("tests/data/matchmaker/twin_a_002.txt"), scratch.path("halos.txt")).unwrap();
    scratch.refuses("plot halos.txt --tree 0 --output x.png", &["halos.txt", "has no trees"]);
}

#[test]
fn a_large_tree_is_cut_down_and_none_is_no_error() {
    assert_mentions(&svg(&one_merger(101), ""), &["the 60 most massive of 100 branches"]);
    let scratch = run_of(Layout::Own, &[halos(0), halos(0)]);
    scratch.succeeds("trees a");
    assert_mentions(&svg(&scratch, ""), &["0 trees", "no halos"]);
}

#[test]
fn a_damaged_file_is_named() {
    for (name, value) in [
        ("TreeHalos/TreeDescendant", 0),
        ("TreeHalos/TreeDescendant", 99),
        ("TreeHalos/TreeMainProgenitor", 0),
        ("TreeHalos/SnapNum", 3),
        ("TreeHalos/SubhaloMass", -1),
        ("TreeTable/Length", 1000),
    ] {
        let scratch = one_merger(3);
        let dataset = scratch.edit("trees.hdf5").dataset(name).unwrap();
        let mut values = dataset.read_raw::<i64>().unwrap();
        values[0] = value;
        dataset.write_raw(&values).unwrap();
        drop(dataset);
        scratch.refuses("plot trees.hdf5 --output x.png", &["trees.hdf5", "tree 0", "damaged"]);
    }
}

#[test]
#[ignore = "needs ../shared"]
fn gadgets_own_file_gives_the_page_that_ours_does() {
    let scratch = Scratch::new();
    succeeds(scratch.command("trees").arg(shared("data/history")));
    let ours = svg(&scratch, "");
    assert_mentions(&ours, &["93 trees", "1,162 subhalos", "satellite"]);
    succeeds(scratch.command("plot --output theirs.svg").arg(crate::history::gadgets()));
    assert!(ours == fs::read_to_string(scratch.path("theirs.svg")).unwrap());
}
