//! Groups, halos and snapshots.

use std::ffi::OsString;
use std::path::PathBuf;

use matchmaker::{Arrays, BackendChoice, FindOptions, Finder, Ranks, Snapshot};
use numpy::PyArrayDyn;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::arrays::{Held, HeldReals, to_array};
use crate::catalogue::Catalogue;
use crate::devices::{Lease, Site, with_finder};
use crate::errors::exception;
use crate::{ranks, worker};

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

    #[getter]
    fn is_on_cpu(&self) -> bool {
        self.0.backend() == BackendChoice::Cpu
    }
}

fn threads_for(particles: usize, options: &FindOptions) -> Option<usize> {
    let useful = particles.div_ceil(PARTICLES_A_THREAD).max(1);
    let cores = || std::thread::available_parallelism().map_or(1, usize::from);
    options.threads().or_else(|| (useful == 1 || useful < cores()).then_some(useful))
}

/// The GPU that a call's arrays came from, and the communicator that they are spread over.
type Origin<'py> = (Option<usize>, Option<Bound<'py, PyAny>>);

fn search<T: Send + 'static>(
    positions: &Bound<'_, PyAny>,
    options: &FindOptions,
    (gpu, comm): Origin<'_>,
    work: impl FnOnce(&mut Finder, Option<&Ranks>) -> matchmaker::Result<T> + Send + 'static,
) -> PyResult<T> {
    let choice = options.backend();
    let site = move |place| gpu.filter(|_| choice != BackendChoice::Cpu).map_or(Site::Chosen(choice, place), Site::Gpu);
    let Some(comm) = comm else {
        let threads = threads_for(positions.len()?, options);
        return worker::compute(positions.py(), threads, move || with_finder(site(0), |finder| work(finder, None)));
    };
    ranks::compute(&comm, options.threads(), |ranks| {
        ranks::agreed(ranks, Lease::new(site(ranks.place_on_node())))?.run(|finder| work(finder, Some(ranks)))
    })
}

#[pyfunction]
pub fn fof<'py>(
    positions: &Bound<'py, PyAny>,
    linking_length: f64,
    box_size: Option<f64>,
    min_members: u64,
    options: &Options,
    origin: Origin<'py>,
) -> PyResult<Bound<'py, PyAny>> {
    let held = HeldReals::new(positions)?;
    let labels = search(positions, &options.0, origin, move |finder, ranks| {
        finder.labels_across(ranks.unwrap_or(&Ranks::ALONE), held.rows(), linking_length, box_size, min_members)
    })?;
    to_array(positions.py(), labels, 1)
}

#[pyfunction]
pub fn find(py: Python<'_>, path: PathBuf, options: &Options) -> PyResult<Catalogue> {
    let options = options.0.clone();
    let (threads, site) = (options.threads(), Site::Chosen(options.backend(), 0));
    worker::compute(py, threads, move || with_finder(site, |finder| finder.find(path, &options))).map(Catalogue::from)
}

#[pyfunction]
pub fn find_halos(
    positions: &Bound<'_, PyAny>,
    velocities: &Bound<'_, PyAny>,
    masses: &Bound<'_, PyAny>,
    ids: Option<&Bound<'_, PyArrayDyn<u64>>>,
    redshift: f64,
    options: &Options,
    origin: Origin<'_>,
) -> PyResult<Catalogue> {
    let (held, velocities) = (HeldReals::new(positions)?, HeldReals::new(velocities)?);
    let (masses, ids, own_options) = (HeldReals::new(masses)?, ids.map(Held::new).transpose()?, options.0.clone());
    let found = search(positions, &options.0, origin, move |finder, ranks| {
        let arrays = Arrays {
            positions: held.rows(),
            velocities: velocities.rows(),
            masses: masses.rows(),
            ids: ids.as_ref().map(Held::values),
            redshift,
        };
        match ranks {
            Some(ranks) => finder.find_across(ranks, arrays, &own_options),
            None => finder.find_in(arrays, &own_options),
        }
    });
    found.map(Catalogue::from)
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
