//! A catalogue beside particles that it was not made from.

use std::fs;
use std::os::unix::fs::symlink;

use crate::common::{repo, shared};
use crate::layouts::{GAS, Layout, Snapshot, set};
use crate::support::{Scratch, halos};

const FOREIGN: &str = "is not the snapshot that";

/// A real catalogue as run `a`, beside the snapshot `tag` of its run, made to look as late.
fn beside(tag: &str) -> Scratch {
    let scratch = Scratch::new();
    fs::create_dir(scratch.path("a")).unwrap();
    for (from, to) in [("fof_subhalo_tab_015", "fof_subhalo_tab_015"), (&format!("snapshot_{tag}"), "snapshot_015")] {
        fs::copy(repo(&format!("tests/data/history/{from}.hdf5")), scratch.path(&format!("a/{to}.hdf5"))).unwrap();
    }
    set(&scratch.edit("a/snapshot_015.hdf5"), "Redshift", 0.0);
    scratch
}

#[test]
fn positions_or_most_bound_particles_tell_each_without_the_other() {
    for (file, removed, evidence) in [
        ("a/fof_subhalo_tab_015.hdf5", "Subhalo/SubhaloIDMostbound", "lie far from their members"),
        ("a/snapshot_015.hdf5", "PartType1/Coordinates", "do not begin with their most bound particle"),
    ] {
        let (own, other) = (beside("015"), beside("012"));
        for scratch in [&own, &other] {
            scratch.edit(file).unlink(removed).unwrap();
        }
        own.succeeds("match a a");
        other.refuses("match a a", &["a/snapshot_015.hdf5", FOREIGN, evidence]);
    }
}

#[test]
fn another_box_is_named() {
    let scratch = beside("015");
    set(&scratch.edit("a/snapshot_015.hdf5"), "BoxSize", 16.0);
    scratch.refuses("match a a", &[FOREIGN, "its BoxSize is 16, and the catalogue's 8"]);
}

#[test]
fn eagle_particles_of_another_run_are_refused_with_or_without_gas() {
    let with_gas = |mut snapshot: Snapshot| {
        snapshot.groups[0].push((1000, GAS));
        snapshot
    };
    let mut other = halos(4);
    other.groups[1..].rotate_left(1);
    let pairs = [(halos(4), other.clone()), (with_gas(halos(4)), other.clone()), (halos(4), with_gas(other))];
    for (own, other) in pairs {
        let scratch = Scratch::with_twins(Layout::Eagle, &own);
        scratch.add("c", Layout::Eagle, &other);
        fs::remove_dir_all(scratch.path("b/particledata_000")).unwrap();
        fs::rename(scratch.path("c/particledata_000"), scratch.path("b/particledata_000")).unwrap();
        scratch.refuses("match a b", &["b/particledata_000", FOREIGN, "3 of 4 groups tried"]);
    }
}

#[test]
#[ignore = "needs ../shared"]
fn no_twins_catalogue_passes_with_another_twins_particles() {
    const TWINS: [&str; 3] = ["twin_a", "twin_b", "twin_hydro"];
    // The catalogue's name and the particles', in each twin's folder.
    let gadget = |twin| match twin {
        "twin_hydro" => ["groups_002", "snapdir_002"],
        _ => ["fof_subhalo_tab_002.hdf5", "snapshot_002.hdf5"],
    };
    for (own, other) in TWINS.into_iter().flat_map(|own| TWINS.map(|other| (own, other))) {
        for (folder, catalogue, particles) in [
            ("data", gadget(own)[0], gadget(other)[1]),
            ("data/bahamas_layout", "groups_032", "particledata_032"),
            ("data/bahamas_layout", "groups_032", "snapshot_032"),
        ] {
            let scratch = Scratch::new();
            fs::create_dir(scratch.path("a")).unwrap();
            symlink(shared(folder).join(other).join(particles), scratch.path("a").join(particles)).unwrap();
            symlink(shared(folder).join(own).join(catalogue), scratch.path("a").join(catalogue)).unwrap();
            if own == other {
                scratch.succeeds("match a a");
            } else {
                scratch.refuses("match a a", &[particles, FOREIGN]);
            }
        }
    }
}
