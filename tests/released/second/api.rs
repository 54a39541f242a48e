//! A program that uses every item that the release added, with each type spelled out.

use std::fmt::Debug;
use std::ops::Range;
use std::path::PathBuf;

use matchmaker::matching::{self, ResultFiles};
use matchmaker::trees::{self, Output, Trees};
use matchmaker::{
    Arrays, BackendChoice, Catalogue, Column, Description, FindOptions, Finder, FullCatalogue, Halo, Interrupt, List,
    Reals, Result, Snapshot, Values,
};

use super::released;
use crate::common::sample;
use crate::has_traits;

#[test]
fn snapshots_and_arrays_are_searched_with_options() -> Result<()> {
    has_traits!(FindOptions: Clone + Debug + Default + PartialEq);
    has_traits!(Arrays<'static>: Copy + Debug);
    has_traits!(Reals<'static, 3>: Copy + Debug);
    has_traits!(Interrupt: Clone + Debug + Default);

    let options: FindOptions = FindOptions::new(&[("backend", "cpu"), ("threads", "1")])?;
    let chosen: (BackendChoice, Option<usize>, Option<PathBuf>) =
        (options.backend(), options.threads(), options.output());
    assert_eq!(chosen, (BackendChoice::Cpu, Some(1), None));
    let snapshot: Snapshot = Snapshot::read_with(sample(), &options)?;
    let stated: (bool, [Option<f64>; 3]) =
        (snapshot.is_open, [snapshot.omega_m, snapshot.omega_lambda, snapshot.hubble]);
    assert_eq!(stated, (false, [0.308, 0.692, 0.678].map(Some)));

    let (mut finder, interrupt) = (Finder::new(BackendChoice::Cpu)?, Interrupt::default());
    assert!(!finder.is_on_gpu());
    let found: FullCatalogue = interrupt.watch(|| finder.find(sample(), &options))?;
    let halos: &[Halo] = found.halos();
    let Catalogue { halos: expected, origin, .. } = Catalogue::read(released("a.dat"))?;
    assert_eq!((halos, origin), (&expected[..], None::<[f64; 3]>));
    interrupt.raise();

    // Programs build this struct and match on that enum, so neither can grow.
    let positions = Reals::Single(&[[0.1_f32, 5.0, 5.0], [4.0, 5.0, 5.0], [9.8, 5.0, 5.0]]);
    let (Reals::Single(_) | Reals::Double(_)) = positions;
    let (velocities, masses) = (Reals::Double(&[[0.0_f64; 3]; 3]), Reals::Double(&[[1e10]]));
    let arrays = Arrays { positions, velocities, masses, ids: Some(&[7_u64, 8, 9]), redshift: 0.0_f64 };
    let options = FindOptions::new(&[("box_size", "10"), ("linking_length", "0.5"), ("np_min", "2")])?;
    assert_eq!(finder.find_in(arrays, &options)?.halos()[0].members, 2);
    let labels: Vec<i64> = finder.labels(positions, 0.5_f64, Some(10.0_f64), 2_u64)?;
    assert_eq!(labels, [0, -1, 0]);
    Ok(())
}

#[test]
fn a_full_catalogue_has_its_lists() -> Result<()> {
    has_traits!(FullCatalogue: Clone + Debug);
    has_traits!(List: Copy + Debug + Eq);
    has_traits!(Column: Clone + Debug + PartialEq);
    has_traits!(Values: Clone + Debug + PartialEq);
    has_traits!(Description: Clone + Debug + PartialEq);

    let parts: Vec<Vec<u8>> = FullCatalogue::read(released("a.hdf5"))?.to_parts();
    let folder = tempfile::tempdir().unwrap();
    FullCatalogue::from_parts(&parts)?.write(folder.path().join("copy.hdf5"))?;
    let catalogue = FullCatalogue::read(folder.path().join("copy.hdf5"))?;
    let (count, names): (Option<usize>, Vec<String>) =
        (catalogue.count(List::Subhalos), catalogue.column_names(List::Members));
    assert_eq!((count, names.len()), (Some(99), 3));
    let Column { width, values, .. } = catalogue.column(List::Halos, "GroupPos").unwrap();
    let length = match &values {
        Values::F32(values) => <Vec<f32>>::len(values),
        Values::I32(values) => <Vec<i32>>::len(values),
        Values::I64(values) => <Vec<i64>>::len(values),
        Values::U64(values) => <Vec<u64>>::len(values),
        Values::U8(values) => <Vec<u8>>::len(values),
    };
    assert_eq!((width, length, values.bytes().len()), (3_usize, 3 * 95, 12 * 95));

    let about: Description = catalogue.description();
    let _: [Option<f64>; 5] = [about.redshift, about.omega_m, about.omega_lambda, about.hubble, about.softening];
    assert_eq!([about.box_size, about.linking_length, about.b_fof], [16.0, 0.1, 0.2].map(Some));
    let settings: (bool, Option<u64>, Vec<usize>, Vec<usize>) =
        (about.is_open, about.np_min, about.types, about.attach);
    assert_eq!(settings, (false, Some(20), vec![1], vec![]));
    Ok(())
}

#[test]
fn trees_are_built_and_written() -> Result<()> {
    has_traits!(trees::Options: Clone + Debug + Default + PartialEq);
    has_traits!(Trees: Clone + Debug + PartialEq);
    has_traits!(Output: Clone + Debug + PartialEq);
    has_traits!(trees::Column: Clone + Debug + PartialEq);
    has_traits!(trees::Values: Clone + Debug + PartialEq);

    let mut options = trees::Options::default();
    (options.snapshots, options.skip) = (vec!["012..015".to_owned()], 0_usize);
    let built: Trees = trees::build(&[released("series")], &options)?;
    let Trees { outputs, trees, columns, of_subhalos, mended, .. } = built.clone();
    let (outputs, trees, columns): (Vec<Output>, Vec<Range<usize>>, Vec<trees::Column>) = (outputs, trees, columns);
    assert_eq!((trees.len(), built.rows(), of_subhalos, mended), (66, 274_usize, true, 0_usize));
    let Output { catalogue, snapshot, redshift, time, .. } = outputs[3].clone();
    let output: (PathBuf, String, f64, f64) = (catalogue, snapshot, redshift.round(), time.round());
    assert_eq!(output, (released("series/halos_015.hdf5"), "015".to_owned(), 0.0, 1.0));

    let column: &trees::Column = built.column("SubhaloPos").unwrap();
    let length = match &column.values {
        trees::Values::I32(values) => <Vec<i32>>::len(values),
        trees::Values::I64(values) => <Vec<i64>>::len(values),
        trees::Values::U64(values) => <Vec<u64>>::len(values),
        trees::Values::F32(values) => <Vec<f32>>::len(values),
    };
    let described: (&'static str, usize) = (column.name, column.width);
    assert_eq!((described, length, columns.contains(column)), (("SubhaloPos", 3), 3 * 274, true));
    built.write(tempfile::tempdir().unwrap().path().join("trees.hdf5"))
}

#[test]
fn subhalos_are_tracked_and_the_tables_written() -> Result<()> {
    has_traits!(ResultFiles: Clone + Debug + Eq);

    let mut options = matching::Options::default();
    options.subhalos = true;
    let table = matching::track(&[released("series")], &options)?;
    assert!(table.is_track() && table.of_subhalos());
    let folder = tempfile::tempdir().unwrap();
    let files: Vec<ResultFiles> = matching::write_tables(&[&table], folder.path(), "tag")?;
    let paths: [&PathBuf; 2] = [&files[0].npy, &files[0].csv];
    assert!(paths.iter().all(|path| path.is_file()));
    Ok(())
}
