//! Groups, halos and snapshots.

use std::ffi::OsString;
use std::path::PathBuf;

use matchmaker::{Arrays, FindOptions, Snapshot};
use numpy::PyArrayDyn;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::arrays::{Held, HeldReals, to_array};
use crate::catalogue::Catalogue;
use crate::devices::with_finder;
use crate::errors::exception;
use crate::worker;

/// Fewer particles than this do not repay the start of a thread.
const PARTICLES_A_THREAD: usize = 1 << 13;

#[pyclass(frozen, module = "matchmaker._native")]
pub struct Options(FindOptions);

#[pymethods]
impl Options {
    #[new]
    fn new(py: Python<'_>, pairs: Vec<(String, OsString)>) -> PyResult<Self> {
        worker::compute(py, Some(1), move || FindOptions::new(&pairs).map(Self).map_err(exception))
    }

    #[getter]
    fn output(&self) -> Option<PathBuf> {
        self.0.output()
    }

    #[getter]
    fn threads(&self) -> Option<usize> {
        self.0.threads()
    }
}

fn threads_for(particles: usize, options: &FindOptions) -> Option<usize> {
    let useful = particles.div_ceil(PARTICLES_A_THREAD).max(1);
    let cores = || std::thread::available_parallelism().map_or(1, usize::from);
    options.threads().or_else(|| (useful == 1 || useful < cores()).then_some(useful))
}

#[pyfunction]
pub fn fof<'py>(
    positions: &Bound<'py, PyAny>,
    linking_length: f64,
    box_size: Option<f64>,
    min_members: u64,
    options: &Options,
) -> PyResult<Bound<'py, PyAny>> {
    let (py, backend) = (positions.py(), options.0.backend());
    let threads = threads_for(positions.len()?, &options.0);
    let positions = HeldReals::new(positions)?;
    let labels = worker::compute(py, threads, move || {
        with_finder(backend, |finder| finder.labels(positions.rows(), linking_length, box_size, min_members))
    })?;
    to_array(py, labels, 1)
}

#[pyfunction]
pub fn find(py: Python<'_>, path: PathBuf, options: &Options) -> PyResult<Catalogue> {
    let options = options.0.clone();
    let threads = options.threads();
    worker::compute(py, threads, move || with_finder(options.backend(), |finder| finder.find(path, &options)))
        .map(Catalogue::from)
}

#[pyfunction]
pub fn find_halos(
    positions: &Bound<'_, PyAny>,
    velocities: &Bound<'_, PyAny>,
    masses: &Bound<'_, PyAny>,
    ids: Option<&Bound<'_, PyArrayDyn<u64>>>,
    redshift: f64,
    options: &Options,
) -> PyResult<Catalogue> {
    let (py, options) = (positions.py(), options.0.clone());
    let threads = threads_for(positions.len()?, &options);
    let (positions, velocities) = (HeldReals::new(positions)?, HeldReals::new(velocities)?);
    let (masses, ids) = (HeldReals::new(masses)?, ids.map(Held::new).transpose()?);
    let work = move || {
        let arrays = Arrays {
            positions: positions.rows(),
            velocities: velocities.rows(),
            masses: masses.rows(),
            ids: ids.as_ref().map(Held::values),
            redshift,
        };
        with_finder(options.backend(), |finder| finder.find_in(arrays, &options))
    };
    worker::compute(py, threads, work).map(Catalogue::from)
}

#[pyfunction]
pub fn read_snapshot<'py>(py: Python<'py>, path: PathBuf, options: &Options) -> PyResult<Bound<'py, PyDict>> {
    let options = options.0.clone();
    let snapshot =
        worker::compute(py, options.threads(), move || Snapshot::read_with(path, &options).map_err(exception))?;
    let fields = PyDict::new(py);
    fields.set_item("box_size", (!snapshot.is_open).then_some(snapshot.box_size))?;
    fields.set_item("redshift", snapshot.redshift)?;
    fields.set_item("omega_m", snapshot.omega_m)?;
    fields.set_item("omega_lambda", snapshot.omega_lambda)?;
    fields.set_item("hubble", snapshot.hubble)?;
    fields.set_item("positions", to_array(py, snapshot.positions.into_flattened(), 3)?)?;
    fields.set_item("velocities", to_array(py, snapshot.velocities.into_flattened(), 3)?)?;
    fields.set_item("ids", to_array(py, snapshot.ids, 1)?)?;
    fields.set_item("masses", to_array(py, snapshot.masses, 1)?)?;
    Ok(fields)
}
