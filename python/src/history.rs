//! Subhalos followed through a run.

use std::ffi::OsString;
use std::path::PathBuf;

use matchmaker::{HistoryOptions, Tracks};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::arrays::{column_array, to_array};
use crate::devices::{Site, with_finder};
use crate::errors::exception;
use crate::worker;

/// Returns each output's file, and how many of them are new.
#[pyfunction]
pub fn follow_history(
    py: Python<'_>,
    snapshots: Vec<PathBuf>,
    pairs: Vec<(String, OsString)>,
) -> PyResult<(Vec<PathBuf>, usize)> {
    let options = worker::compute(py, Some(1), move || HistoryOptions::new(&pairs).map_err(exception))?;
    let threads = options.threads();
    let work = move || with_finder(Site::Chosen(options.backend(), 0), |finder| finder.history(&snapshots, &options));
    worker::compute(py, threads, work).map(|history| (history.files, history.followed))
}

/// Returns the output's number, its redshift, the columns, and all the members.
#[pyfunction]
pub fn read_tracks(py: Python<'_>, path: PathBuf) -> PyResult<(i32, f64, Bound<'_, PyDict>, Bound<'_, PyAny>)> {
    let (tracks, columns) = (worker::compute(py, None, || Tracks::read(path).map_err(exception))?, PyDict::new(py));
    for (name, column) in tracks.columns() {
        columns.set_item(name, column_array(py, column.values.clone(), column.width)?)?;
    }
    Ok((tracks.output(), tracks.redshift(), columns, to_array(py, tracks.all_members().to_vec(), 1)?))
}
