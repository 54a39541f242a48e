//! A real run of 16 outputs, against the trees that GADGET-4 made of it.

use std::path::PathBuf;

use crate::common::{python, shared, succeeds};
use crate::plain;
use crate::support::Scratch;
use crate::table::{self, Table, follow};

pub fn gadgets() -> PathBuf {
    shared("data/history/trees.hdf5")
}

/// Leaves the trees of SUBFIND's output in `trees.hdf5`.
fn build(scratch: &Scratch, skip: usize) -> Table {
    succeeds(scratch.command(&format!("trees --skip {skip}")).arg(shared("data/history")));
    table::read(&scratch.path("trees.hdf5"))
}

#[test]
#[ignore = "needs ../shared"]
fn the_trees_are_gadgets_but_for_its_two_oversights() {
    let scratch = Scratch::new();
    let (found, mut expected) = (build(&scratch, 0), table::read(&gadgets()));
    // Its `TreeFirstDescendant` and `TreeNextDescendant` list the rows with each progenitor, so they give back the
    // progenitors that it leaves out in output 1. Its progenitors give back the lists in the last output.
    let (model, mut restored) = (expected.clone(), 0);
    for row in 0..model["SnapNum"].len() {
        if model["SnapNum"][row] == 0.0 {
            let first = follow(&model, "TreeFirstDescendant", row);
            for later in std::iter::successors(first, |&later| follow(&model, "TreeNextDescendant", later)) {
                expected.get_mut("TreeProgenitor").unwrap()[later] = model["TreeIndex"][row];
                restored += 1;
            }
        }
        if let Some(progenitor) = follow(&model, "TreeProgenitor", row).filter(|_| model["SnapNum"][row] == 15.0) {
            let next = (row + 1..progenitor).find(|&other| follow(&model, "TreeProgenitor", other) == Some(progenitor));
            expected.get_mut("TreeNextDescendant").unwrap()[row] = next.map_or(-1.0, |next| model["TreeIndex"][next]);
        }
    }
    assert!(restored > 0 && expected.len() == 25);
    for (name, values) in &expected {
        assert!(found[name] == *values, "{name}");
        let differences = values.iter().zip(&model[name]).filter(|(ours, theirs)| ours != theirs).count();
        println!("{name}: {differences} values are not GADGET-4's");
    }

    let path = scratch.path("trees.hdf5");
    for name in
        ["TreeTable/Length", "TreeTable/StartOffset", "TreeTable/TreeID", "TreeTimes/Redshift", "TreeTimes/Time"]
    {
        assert_eq!(table::dataset(&path, name), table::dataset(&gadgets(), name), "{name}");
    }
    for name in ["Ntrees_ThisFile", "Ntrees_Total", "Nhalos_ThisFile", "Nhalos_Total", "NumFiles", "LastSnapShotNr"] {
        assert_eq!(table::attribute(&path, "Header", name), table::attribute(&gadgets(), "Header", name), "{name}");
    }
    for group in ["Parameters", "Config"] {
        let names = |path: &PathBuf| hdf5::File::open(path).unwrap().group(group).unwrap().attr_names().unwrap();
        assert_eq!(names(&path), names(&gadgets()));
    }
    plain::assert_histories(&found, &model, &table::dataset(&gadgets(), "TreeTimes/Time"));
}

/// Each row's descendant, as pairs of `SnapNum` and `SubhaloNr`.
fn descendants(table: &Table) -> std::collections::BTreeMap<[usize; 2], Option<[usize; 2]>> {
    let name = |row: usize| ["SnapNum", "SubhaloNr"].map(|column| table[column][row] as usize);
    (0..table["SnapNum"].len()).map(|row| (name(row), follow(table, "TreeDescendant", row).map(name))).collect()
}

#[test]
#[ignore = "needs ../shared"]
fn skipping_mends_only_broken_branches() {
    let (scratch, before) = (Scratch::new(), descendants(&table::read(&gadgets())));
    let broken = before.iter().filter(|([output, _], descendant)| *output < 15 && descendant.is_none()).count();
    // By a separate calculation in NumPy.
    for (skip, expected) in [(1, 18), (2, 26), (15, 30)] {
        let after = descendants(&build(&scratch, skip));
        let changed: Vec<_> = after.iter().filter(|&(row, descendant)| before[row] != *descendant).collect();
        for &(row, descendant) in &changed {
            assert!(before[row].is_none() && before.values().all(|other| other != descendant));
            assert!((2..=skip + 1).contains(&(descendant.unwrap()[0] - row[0])));
        }
        println!("--skip {skip} mends {} of {broken} broken branches", changed.len());
        assert_eq!(changed.len(), expected);
    }
}

#[test]
#[ignore = "needs ../shared and Python with ytree"]
fn ytree_walks_our_trees_as_it_does_gadgets() {
    let scratch = Scratch::new();
    build(&scratch, 0);
    let script = r#"
import sys, ytree
arbor = ytree.load(sys.argv[1])
print("loaded")
print(type(arbor).__name__, arbor.size, arbor.box_size, arbor.hubble_constant, arbor.omega_matter)
for tree in arbor:
    walked = [(node.uid, [earlier.uid for earlier in node.ancestors]) for node in tree["forest"]]
    print(walked, tree["prog", "mass"], tree["prog", "redshift"], tree["tree", "position_x"])
"#;
    let [ours, theirs] = [scratch.path("trees.hdf5"), gadgets()].map(|path| {
        let output = python().args(["-c", script]).arg(path).output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        // Its advice on loading names the file.
        String::from_utf8(output.stdout).unwrap().split_once("loaded\n").unwrap().1.to_owned()
    });
    assert!(ours.starts_with("Gadget4Arbor 93 8.0 Mpc/h"), "{:?}", ours.lines().next());
    assert!(ours == theirs);
}
