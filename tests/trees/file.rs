//! What the file holds besides the pointers.

use std::fs;

use matchmaker::trees::{self, Options};

use crate::common::{repo, shared, succeeds};
use crate::layouts::{Layout, Snapshot, set, store};
use crate::support::{Scratch, halos};
use crate::table::{self, run_of};

#[test]
fn the_bytes_are_the_same_on_any_threads_and_from_the_library() {
    let (scratch, run) = (Scratch::new(), repo("tests/data/history"));
    trees::build(&[&run], &Options::default()).unwrap().write(scratch.path("library.hdf5")).unwrap();
    for threads in [1, 5] {
        succeeds(scratch.command(&format!("trees --threads {threads}")).arg(&run));
        assert!(fs::read(scratch.path("trees.hdf5")).unwrap() == fs::read(scratch.path("library.hdf5")).unwrap());
    }
}

/// The table's values for the rows of an output, in the catalogue's order.
fn of_output(found: &table::Table, name: &str, output: usize) -> Vec<f64> {
    let mut rows: Vec<_> = (0..found["SnapNum"].len()).filter(|&row| found["SnapNum"][row] == output as f64).collect();
    rows.sort_by_key(|&row| found["SubhaloNr"][row] as usize);
    let width = found[name].len() / found["SnapNum"].len();
    rows.into_iter().flat_map(|row| found[name][row * width..][..width].to_vec()).collect()
}

#[track_caller]
fn assert_scaled(found: &[f64], stored: &[f64], factor: f64) {
    assert_eq!(found.len(), stored.len());
    assert!(
        found.iter().zip(stored).all(|(a, b)| (a - factor * b).abs() <= 1e-6 * a.abs()),
        "{found:?} for {stored:?}"
    );
}

#[test]
fn our_groups_give_trees_that_say_so_in_the_units_of_subhalos() {
    let scratch = Scratch::new();
    fs::create_dir(scratch.path("own")).unwrap();
    for tag in ["009", "012"] {
        let snapshot = repo(&format!("tests/data/history/snapshot_{tag}.hdf5"));
        succeeds(scratch.command(&format!("find --format hdf5 --output own/halos_{tag} --snapshot")).arg(snapshot));
    }
    // The second time, the first one's file is among the catalogues.
    for _ in 0..2 {
        assert!(scratch.succeeds("trees own --output own/trees.hdf5").contains("FoF groups"));
    }
    let (path, catalogue) = (scratch.path("own/trees.hdf5"), scratch.path("own/halos_009.hdf5"));
    assert_eq!(table::attribute(&path, "Header", "HalosAreFoFGroups"), 1.0);
    assert_eq!(table::attribute(&path, "Parameters", "BoxSize"), 8.0);
    let (found, a) = (table::read(&path), table::attribute(&catalogue, "Header", "Time"));
    for (name, stored, factor) in [
        ("SubhaloLen", "GroupLen", 1.0),
        ("SubhaloMass", "GroupMass", 1.0),
        ("SubhaloPos", "GroupPos", 1.0),
        ("SubhaloVel", "GroupVel", 1.0 / a),
        ("SubhaloVmax", "GroupVmax", 1.0),
        ("SubhaloVmaxRad", "GroupVmaxRad", a),
        ("Group_M_Crit200", "Group_M_Crit200", 1.0),
    ] {
        assert_scaled(&of_output(&found, name, 0), &table::dataset(&catalogue, &format!("Group/{stored}")), factor);
    }
}

#[test]
fn eagles_own_exponents_are_used() {
    let output = Snapshot { subhalos: Some(vec![vec![80]]), ..halos(1) };
    let scratch = run_of(Layout::Eagle, &[output.clone(), output]);
    for tag in ["000", "001"] {
        let file = scratch.edit(&format!("a/groups_{tag}/eagle_subfind_tab_{tag}.hdf5"));
        store(&file, "Subhalo/VmaxRadius", &[32.0]);
        store(&file, "Subhalo/Vmax", &[32.0]);
        let exponent = file.dataset("Subhalo/Vmax").unwrap().new_attr::<f32>().create("aexp-scale-exponent").unwrap();
        exponent.write_scalar(&-1.0).unwrap();
    }
    scratch.succeeds("trees a");
    let found = table::read(&scratch.path("trees.hdf5"));
    assert_eq!([&found["SubhaloVmaxRad"], &found["SubhaloVmax"]], [&[4.0, 2.0], &[256.0, 512.0]]);
}

#[test]
#[ignore = "needs ../shared"]
fn arepos_kiloparsecs_and_comoving_radii_are_converted() {
    // Its one output, and a copy at z = 1.
    let scratch = Scratch::new();
    for (tag, folder, stem) in
        ["000", "001"].into_iter().flat_map(|tag| [(tag, "groups", "fof_subhalo_tab"), (tag, "snapdir", "snap")])
    {
        fs::create_dir_all(scratch.path(&format!("a/{folder}_{tag}"))).unwrap();
        for piece in 0..2 {
            let name = |tag: &str| format!("{folder}_{tag}/{stem}_{tag}.{piece}.hdf5");
            fs::write(scratch.path("a").join(name(tag)), fs::read(shared("data/arepo").join(name("001"))).unwrap())
                .unwrap();
            if tag == "000" {
                let file = scratch.edit(&format!("a/{}", name(tag)));
                set(&file, "Redshift", 1.0);
                set(&file, "Time", 0.5);
            }
        }
    }
    assert!(scratch.succeeds("trees a").contains("64 trees of 134 subhalos"));
    let found = table::read(&scratch.path("trees.hdf5"));
    assert_scaled(&[table::attribute(&scratch.path("trees.hdf5"), "Parameters", "BoxSize")], &[50.0], 1.0);
    for (name, factor) in
        [("Pos", 1e-3), ("Spin", 1e-3), ("VmaxRad", 5e-4), ("HalfmassRad", 5e-4), ("Vel", 1.0), ("Mass", 1.0)]
    {
        let piece = |piece| shared(&format!("data/arepo/groups_001/fof_subhalo_tab_001.{piece}.hdf5"));
        let stored = [0, 1].map(|number| table::dataset(&piece(number), &format!("Subhalo/Subhalo{name}"))).concat();
        assert_scaled(&of_output(&found, &format!("Subhalo{name}"), 0), &stored, factor);
    }
}
