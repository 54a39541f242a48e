//! One damaged catalogue in the middle of a real run.

use std::fs;

use matchmaker::{ErrorKind, trees};

use crate::common::repo;
use crate::layouts::{Layout, store};
use crate::support::{Scratch, assert_mentions, halos};
use crate::table::run_of;

const DAMAGED: &str = "a/halos_014.hdf5";

fn run() -> Scratch {
    let scratch = Scratch::new();
    fs::create_dir(scratch.path("a")).unwrap();
    for name in ["halos_013.hdf5", "halos_014.hdf5", "halos_015.hdf5"] {
        fs::copy(repo("tests/data/released/29869e3/series").join(name), scratch.path("a").join(name)).unwrap();
    }
    scratch
}

#[track_caller]
fn assert_refused(scratch: &Scratch, parts: &[&str]) {
    let pairing = format!("match --subhalos --allow-different-redshifts a/halos_015.hdf5 {DAMAGED}");
    for command in ["trees a", "track a --subhalos", &pairing] {
        scratch.refuses(command, &[&[DAMAGED, "damaged"], parts].concat());
    }
    assert_eq!(trees::build(&[scratch.path("a")], &Default::default()).unwrap_err().kind(), ErrorKind::Damaged);
    assert_eq!(scratch.names(), ["a"]);
}

#[track_caller]
fn assert_change_is_named<T: hdf5::H5Type>(name: &str, change: impl Fn(&mut Vec<T>)) {
    let scratch = run();
    let file = scratch.edit(DAMAGED);
    let mut values = file.dataset(name).unwrap().read_raw().unwrap();
    change(&mut values);
    file.unlink(name).unwrap();
    store(&file, name, &values);
    drop(file);
    assert_refused(&scratch, &[name]);
}

#[test]
fn masses_that_are_short_or_not_finite_are_named() {
    assert_change_is_named::<f32>("Subhalo/SubhaloMass", |masses| masses.truncate(masses.len() - 3));
    for mass in [f32::NAN, f32::INFINITY] {
        assert_change_is_named("Subhalo/SubhaloMass", |masses| masses[5] = mass);
    }
}

#[test]
fn a_length_of_zero_is_named() {
    assert_change_is_named::<i32>("Subhalo/SubhaloLen", |lengths| lengths[0] = 0);
    assert_change_is_named::<i32>("Subhalo/SubhaloLen", |lengths| *lengths.last_mut().unwrap() = 0);
}

#[test]
fn a_file_whose_second_half_is_zeroed_is_called_damaged() {
    let scratch = run();
    let mut bytes = fs::read(scratch.path(DAMAGED)).unwrap();
    let half = bytes.len() / 2;
    bytes[half..].fill(0);
    fs::write(scratch.path(DAMAGED), bytes).unwrap();
    assert_refused(&scratch, &[]);
}

#[test]
fn an_output_with_no_halos_suggests_skipping_it() {
    let scratch = run();
    let empty_between = run_of(Layout::Own, &[2, 0, 2].map(halos));
    assert_mentions(&empty_between.succeeds("trees a"), &["warning: a/halos_001.hdf5 has no groups", "--skip 1"]);
    assert!(!empty_between.succeeds("trees a --skip 1").contains("branch is cut"));
    assert!(!scratch.succeeds("trees a").contains("warning"));
}
