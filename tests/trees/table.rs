//! Reads a `trees.hdf5`, and writes the runs that the tests draw.

use std::collections::BTreeMap;
use std::path::Path;

use crate::layouts::{Layout, Snapshot};
use crate::support::Scratch;

/// The datasets of `/TreeHalos`. Every value that the tests meet is exact as an `f64`.
pub type Table = BTreeMap<String, Vec<f64>>;

pub fn read(path: &Path) -> Table {
    let datasets = hdf5::File::open(path).unwrap().group("TreeHalos").unwrap().datasets().unwrap();
    let name = |dataset: &hdf5::Dataset| dataset.name().rsplit('/').next().unwrap().to_owned();
    datasets.iter().map(|dataset| (name(dataset), dataset.read_raw().unwrap())).collect()
}

pub fn dataset(path: &Path, name: &str) -> Vec<f64> {
    hdf5::File::open(path).unwrap().dataset(name).unwrap().read_raw().unwrap()
}

pub fn attribute(path: &Path, group: &str, name: &str) -> f64 {
    hdf5::File::open(path).unwrap().group(group).unwrap().attr(name).unwrap().read_scalar().unwrap()
}

/// The row that a pointer leads to from `row`.
pub fn follow(table: &Table, pointer: &str, row: usize) -> Option<usize> {
    let (index, start) = (table[pointer][row], row - table["TreeIndex"][row] as usize);
    (index >= 0.0).then(|| start + index as usize)
}

/// A row and its main progenitors.
pub fn main_branch(table: &Table, row: usize) -> Vec<usize> {
    std::iter::successors(Some(row), |&row| follow(table, "TreeMainProgenitor", row)).collect()
}

/// Writes the outputs as the run `a`, at scale factors of 1/16, 2/16 and so on.
pub fn run_of(layout: Layout, outputs: &[Snapshot]) -> Scratch {
    let scratch = Scratch::new();
    for (number, output) in outputs.iter().enumerate() {
        let redshift = 16.0 / (number + 1) as f64 - 1.0;
        Snapshot { redshift, ..output.clone() }.write(layout, &scratch.path("a"), &format!("{number:03}"));
    }
    scratch
}
