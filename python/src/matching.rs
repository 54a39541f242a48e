//! Matches between runs, and tracks through time.

use std::path::PathBuf;
use std::sync::Arc;

use matchmaker::matching::{self, Link, Options, Outcome, Table};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::arrays::to_array;
use crate::errors::exception;
use crate::worker;

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Request {
    runs: Vec<PathBuf>,
    is_track: bool,
    snapshots: Vec<String>,
    n_bound: usize,
    id_maps: Vec<String>,
    subhalos: bool,
    allow_different_redshifts: bool,
    threads: Option<usize>,
}

#[pyclass(frozen, module = "matchmaker._native")]
pub struct Matches(Arc<Table>);

/// One table for each snapshot, or the one of a track.
#[pyfunction]
pub fn match_runs(py: Python<'_>, request: Request) -> PyResult<Vec<Matches>> {
    let Request { runs, is_track, threads, .. } = request;
    let mut options = Options::default();
    options.snapshots = request.snapshots;
    options.n_bound = request.n_bound;
    options.id_maps = request.id_maps.iter().map(|map| map.parse().map_err(exception)).collect::<PyResult<_>>()?;
    options.subhalos = request.subhalos;
    options.allow_different_redshifts = request.allow_different_redshifts;
    let tables = worker::compute(py, threads, move || match is_track {
        true => Ok(vec![matching::track(&runs, &options).map_err(exception)?]),
        false => Ok(matching::match_runs(&runs, &options).map_err(exception)?.into_values().collect()),
    })?;
    Ok(tables.into_iter().map(|table| Matches(Arc::new(table))).collect())
}

/// Returns each table's `.npy` and CSV. With no tables, it only checks the tag and makes the folder.
#[pyfunction]
pub fn write_matches(
    py: Python<'_>,
    tables: Vec<PyRef<'_, Matches>>,
    folder: PathBuf,
    tag: String,
) -> PyResult<Vec<(PathBuf, PathBuf)>> {
    let tables: Vec<_> = tables.iter().map(|table| Arc::clone(&table.0)).collect();
    let files = worker::write(py, move || {
        matching::write_tables(&tables.iter().map(Arc::as_ref).collect::<Vec<_>>(), folder, &tag).map_err(exception)
    })?;
    Ok(files.into_iter().map(|files| (files.npy, files.csv)).collect())
}

#[pymethods]
impl Matches {
    fn rows<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        to_array(py, self.0.rows().concat(), self.0.columns.len())
    }

    /// The tag and the redshift of each column.
    fn snapshots(&self) -> Vec<(String, f64)> {
        self.0.columns.iter().map(|column| (column.snapshot.clone(), column.redshift)).collect()
    }

    /// The columns of the CSV file, with -1 or NaN where that is blank.
    fn halos<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let (halos, columns) = (&self.0.halos, PyDict::new(py));
        let noun = if self.0.of_subhalos() { "subhalo" } else { "group" };
        columns.set_item(noun, to_array(py, halos.iter().map(|halo| halo.group as i64).collect(), 1)?)?;
        columns.set_item("size", to_array(py, halos.iter().map(|halo| halo.size as i64).collect(), 1)?)?;
        columns.set_item("mass", to_array(py, halos.iter().map(|halo| halo.mass.unwrap_or(f64::NAN)).collect(), 1)?)?;
        for column in 1..self.0.columns.len() {
            let links = || halos.iter().map(|halo| halo.links.get(column - 1));
            let integers = |get: fn(&Link) -> Option<u64>| {
                to_array(py, links().map(|link| link.and_then(get).map_or(-1, |value| value as i64)).collect(), 1)
            };
            let reals = |get: fn(&Link) -> Option<f64>| {
                to_array(py, links().map(|link| link.and_then(get).unwrap_or(f64::NAN)).collect(), 1)
            };
            let statuses: Vec<_> =
                links().map(|link| link.map_or("already_lost", |link| name_of(link.outcome))).collect();
            columns.set_item(format!("partner_{column}"), integers(|link| Some(link.partner()? as u64))?)?;
            columns.set_item(format!("status_{column}"), statuses)?;
            columns.set_item(format!("candidate_{column}"), integers(|link| Some(link.candidate?.group as u64))?)?;
            columns.set_item(format!("size_{column}"), integers(|link| Some(link.candidate?.size))?)?;
            columns.set_item(format!("share_{column}"), reals(|link| Some(link.share))?)?;
            columns.set_item(format!("share_back_{column}"), reals(|link| link.candidate?.share_back)?)?;
        }
        Ok(columns)
    }
}

fn name_of(outcome: Outcome) -> &'static str {
    match outcome {
        Outcome::Matched => "matched",
        Outcome::NoGroup => "no_group",
        Outcome::CandidateTooSmall => "candidate_too_small",
        Outcome::CandidatePrefersAnother => "candidate_prefers_another",
        Outcome::CandidatePrefersNoGroup => "candidate_prefers_no_group",
        _ => "unmatched",
    }
}
