//! What the release wrote opens whole, and its commands and keys still do the same.

use std::fs;
use std::path::Path;

use matchmaker::{Catalogue, FullCatalogue, List};

use super::released;
use crate::beside_the_sample;
use crate::common::{matchmaker, succeeds};

#[test]
fn each_catalogue_opens_with_every_row_and_column() {
    // As h5py reads the headers.
    for (name, expected) in [
        ("a.hdf5", [95, 99, 14_752]),
        ("b.hdf5", [99, 101, 14_038]),
        ("hydro.0.hdf5", [158, 142, 29_213]),
        ("hydro.1.hdf5", [158, 142, 29_213]),
        ("series/halos_015.hdf5", [63, 68, 16_097]),
    ] {
        let (catalogue, file) =
            (FullCatalogue::read(released(name)).unwrap(), hdf5::File::open(released(name)).unwrap());
        let lists = [(List::Halos, "Group"), (List::Subhalos, "Subhalo"), (List::Members, "IDs")];
        for ((list, group), rows) in lists.into_iter().zip(expected) {
            assert_eq!(catalogue.count(list), Some(rows), "{name}");
            for dataset in file.group(group).unwrap().member_names().unwrap() {
                assert!(catalogue.column(list, &dataset).is_some(), "{name}: {dataset}");
            }
        }
    }
    // The first release's are held against a SciPy finder.
    for name in ["a.txt", "a.dat"].into_iter().chain(cfg!(feature = "fits").then_some("a.fits")) {
        assert_eq!(Catalogue::read(released(name)).unwrap(), Catalogue::read(crate::released(name)).unwrap());
    }
}

#[test]
fn the_catalogues_match_to_the_released_tables() {
    let folder = tempfile::tempdir().unwrap();
    succeeds(matchmaker().current_dir(&folder).arg("match").args(["a.hdf5", "b.hdf5", "hydro"].map(released)));
    for name in ["Halo_Catalogue_matched_z_0p0.npy", "Halo_Catalogue_matched_z_0p0.csv"] {
        assert!(fs::read(folder.path().join(name)).unwrap() == fs::read(released(name)).unwrap(), "{name}");
    }
}

/// Checks that `new` has every attribute of `old`, and returns each dataset of `old` beside its like in `new`.
fn counterparts(old: &Path, new: &Path) -> Vec<[hdf5::Dataset; 2]> {
    let [old, new] = [old, new].map(|path| hdf5::File::open(path).unwrap());
    let mut pairs = Vec::new();
    for group in old.groups().unwrap() {
        for name in group.attr_names().unwrap() {
            assert!(new.group(&group.name()).unwrap().attr(&name).is_ok(), "{name}");
        }
        for set in group.datasets().unwrap() {
            let pair = [new.dataset(&set.name()).unwrap(), set];
            let describe = |set: &hdf5::Dataset| {
                let unit: Vec<f64> = set
                    .attr_names()
                    .unwrap()
                    .iter()
                    .map(|name| set.attr(name).unwrap().read_scalar().unwrap())
                    .collect();
                (set.shape()[1..].to_vec(), set.dtype().unwrap().to_descriptor().unwrap(), unit)
            };
            assert_eq!(describe(&pair[0]), describe(&pair[1]), "{}", pair[1].name());
            pairs.push(pair);
        }
    }
    pairs
}

#[test]
fn the_parameter_file_gives_every_released_dataset() {
    let folder = beside_the_sample();
    let text = fs::read_to_string(released("param_sample.toml")).unwrap().replace("# boundary =", "boundary =");
    fs::write(folder.path().join("all.toml"), text).unwrap();
    succeeds(matchmaker().current_dir(&folder).args(["find", "all.toml", "--format=hdf5", "--subhalos"]));
    assert_eq!(counterparts(&released("a.hdf5"), &folder.path().join("halos.hdf5")).len(), 55);
}

#[test]
fn the_series_gives_the_released_trees_which_can_be_plotted() {
    let folder = tempfile::tempdir().unwrap();
    succeeds(matchmaker().current_dir(&folder).arg("trees").arg(released("series")));
    let pairs = counterparts(&released("trees.hdf5"), &folder.path().join("trees.hdf5"));
    assert_eq!(pairs.len(), 35);
    for [new, old] in pairs {
        assert_eq!(new.read_raw::<f64>().unwrap(), old.read_raw::<f64>().unwrap(), "{}", old.name());
    }
    for name in ["trees.hdf5", "hydro.1.hdf5"] {
        succeeds(matchmaker().current_dir(&folder).arg("plot").arg(released(name)).args(["-o", "plot.svg"]));
    }
}

/// With `--help` last, the words before it are checked and nothing is run.
#[test]
fn the_new_commands_and_flags_parse() {
    for line in [
        "find --snapshot a b --subhalos --density-neighbours 32 --link-neighbours 10 --boundary open",
        "info a --boundary open",
        "check-gpu --snapshot a --subhalos --attach gas",
        "match a b --subhalos",
        "track a --subhalos",
        "trees a b --output t.hdf5 --snap 1..3 --skip 1 --threads 1",
        "plot trees.hdf5 --tree 0",
    ] {
        assert!(succeeds(matchmaker().args(line.split(' ')).arg("--help")).contains("Usage"), "{line}");
    }
}
