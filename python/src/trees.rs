//! Merger trees.

use std::path::PathBuf;
use std::sync::Arc;

use matchmaker::trees::{self, Options};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::arrays::{column_array, to_array};
use crate::errors::exception;
use crate::worker;

#[pyclass(frozen, module = "matchmaker._native")]
pub struct Trees(Arc<trees::Trees>);

#[pyfunction]
pub fn build_trees(
    py: Python<'_>,
    runs: Vec<PathBuf>,
    snapshots: Vec<String>,
    skip: usize,
    threads: Option<usize>,
) -> PyResult<Trees> {
    let mut options = Options::default();
    (options.snapshots, options.skip) = (snapshots, skip);
    let trees = worker::compute(py, threads, move || trees::build(&runs, &options).map_err(exception))?;
    Ok(Trees(Arc::new(trees)))
}

#[pymethods]
impl Trees {
    fn of_subhalos(&self) -> bool {
        self.0.of_subhalos
    }

    /// The tag and the redshift of each output.
    fn snapshots(&self) -> Vec<(String, f64)> {
        self.0.outputs.iter().map(|output| (output.snapshot.clone(), output.redshift)).collect()
    }

    /// The first row of each tree, and the number of rows.
    fn starts<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        let starts = self.0.trees.iter().map(|tree| tree.start).chain([self.0.rows()]);
        to_array(py, starts.map(|row| row as i64).collect(), 1)
    }

    fn halos<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let columns = PyDict::new(py);
        for column in &self.0.columns {
            columns.set_item(column.name, column_array(py, column.values.clone().into(), column.width)?)?;
        }
        Ok(columns)
    }

    fn write(&self, py: Python<'_>, path: PathBuf, has_32_bit_ids: bool) -> PyResult<()> {
        let trees = Arc::clone(&self.0);
        let write = move || if has_32_bit_ids { trees.write_with_32_bit_ids(path) } else { trees.write(path) };
        worker::write(py, move || write().map_err(exception))
    }

    fn plot(&self, py: Python<'_>, title: String, tree: Option<usize>) -> PyResult<Vec<u8>> {
        let trees = Arc::clone(&self.0);
        worker::compute(py, None, move || trees.plot(&title, tree).map_err(exception))
    }

    fn write_plot(&self, py: Python<'_>, title: String, tree: Option<usize>, path: PathBuf) -> PyResult<()> {
        let trees = Arc::clone(&self.0);
        worker::write(py, move || trees.write_plot(path, &title, tree).map_err(exception))
    }
}
