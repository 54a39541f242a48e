//! What the release wrote opens whole, and the same commands write it again.

use matchmaker::{Catalogue, Halo};

use crate::common::{matchmaker, repo, succeeds};
use crate::{beside_the_sample, released};

/// The columns before the axes, whose signs are a convention.
fn scalars(halo: &Halo) -> Vec<f32> {
    let vectors = [halo.position, halo.position_rms, halo.velocity, halo.velocity_rms, halo.angular_momentum];
    [&[halo.members as f32, halo.mass], vectors.as_flattened(), &halo.eigenvalue_ratios].concat()
}

#[test]
fn each_format_opens_with_every_row_and_column() {
    // From a SciPy finder.
    let expected = Catalogue::read(repo("tests/data/expected/twin_a_002.txt")).unwrap().halos;
    let names =
        [("a.txt", true), ("a.dat", true), ("a.fits", cfg!(feature = "fits")), ("a.hdf5", cfg!(feature = "hdf5"))];
    for (name, _) in names.into_iter().filter(|&(_, is_built)| is_built) {
        let halos = Catalogue::read(released(name)).unwrap().halos;
        assert_eq!(halos.len(), 95, "{name}");
        for (found, expected) in halos.iter().zip(&expected) {
            for (found, expected) in scalars(found).into_iter().zip(scalars(expected)) {
                assert!((found - expected).abs() <= 1e-3 * expected.abs().max(0.1), "{name}: {found} for {expected}");
            }
            for (found, expected) in found.axes.iter().zip(expected.axes) {
                let cosine: f32 = found.iter().zip(expected).map(|(a, b)| a * b).sum();
                assert!(cosine.abs() > 0.9999, "{name}: {found:?} for {expected:?}");
            }
        }
    }
}

#[test]
fn the_parameter_file_gives_the_released_catalogue() {
    let folder = beside_the_sample();
    succeeds(matchmaker().current_dir(&folder).arg(released("param_sample.toml")));
    let written = std::fs::read_to_string(folder.path().join("halos.txt")).unwrap();
    assert!(written == std::fs::read_to_string(released("a.txt")).unwrap());
}

#[cfg(feature = "hdf5")]
mod in_hdf5 {
    use super::*;

    #[test]
    fn either_piece_of_a_split_catalogue_brings_in_the_other() {
        // GADGET-4's own counts of groups and members.
        for (name, groups, members) in [("hydro.0.hdf5", 158, 29_213), ("hydro.1.hdf5", 158, 29_213)] {
            let halos = Catalogue::read(released(name)).unwrap().halos;
            assert_eq!((halos.len(), halos.iter().map(|halo| halo.members).sum::<u64>()), (groups, members));
        }
        assert_eq!(Catalogue::read(released("b.hdf5")).unwrap().halos.len(), 99);
    }

    #[test]
    fn the_catalogues_match_to_the_released_tables() {
        let folder = tempfile::tempdir().unwrap();
        succeeds(matchmaker().current_dir(&folder).arg("match").args(["a.hdf5", "b.hdf5", "hydro"].map(released)));
        for name in ["Halo_Catalogue_matched_z_0p0.npy", "Halo_Catalogue_matched_z_0p0.csv"] {
            assert!(
                std::fs::read(folder.path().join(name)).unwrap() == std::fs::read(released(name)).unwrap(),
                "{name}"
            );
        }
    }

    #[test]
    fn a_new_catalogue_has_every_released_dataset_and_attribute() {
        let folder = beside_the_sample();
        succeeds(matchmaker().current_dir(&folder).arg("find").arg(released("param_sample.toml")).arg("--format=hdf5"));
        let [old, new] =
            [released("a.hdf5"), folder.path().join("halos.hdf5")].map(|path| hdf5::File::open(path).unwrap());
        let mut datasets = 0;
        for old_group in old.groups().unwrap() {
            let new_group = new.group(&old_group.name()).unwrap();
            for name in old_group.attr_names().unwrap() {
                assert_eq!(new_group.attr(&name).unwrap().shape(), old_group.attr(&name).unwrap().shape(), "{name}");
            }
            for old_set in old_group.datasets().unwrap() {
                let describe = |set: &hdf5::Dataset| (set.shape(), set.dtype().unwrap().to_descriptor().unwrap());
                assert_eq!(describe(&new.dataset(&old_set.name()).unwrap()), describe(&old_set), "{}", old_set.name());
                datasets += 1;
            }
        }
        assert_eq!(datasets, 28);
    }
}
