//! A catalogue's columns, header and files.

use std::path::PathBuf;
use std::sync::Arc;

use matchmaker::{FullCatalogue, List};
use numpy::PyReadonlyArray1;
use pyo3::exceptions::PyKeyError;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict};

use crate::arrays::{column_array, to_array};
use crate::errors::exception;
use crate::worker;

#[pyclass(frozen, module = "matchmaker._native")]
pub struct Catalogue(Arc<FullCatalogue>);

impl From<FullCatalogue> for Catalogue {
    fn from(catalogue: FullCatalogue) -> Self {
        Self(Arc::new(catalogue))
    }
}

#[pyfunction]
pub fn read_catalogue(py: Python<'_>, path: PathBuf) -> PyResult<Catalogue> {
    worker::compute(py, None, || FullCatalogue::read(path).map_err(exception)).map(Catalogue::from)
}

fn list_named(name: &str) -> PyResult<List> {
    match name {
        "halos" => Ok(List::Halos),
        "subhalos" => Ok(List::Subhalos),
        "members" => Ok(List::Members),
        _ => Err(PyKeyError::new_err(name.to_owned())),
    }
}

impl Catalogue {
    fn compute<T: Send + 'static>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&FullCatalogue) -> matchmaker::Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let catalogue = Arc::clone(&self.0);
        worker::compute(py, None, move || work(&catalogue).map_err(exception))
    }
}

#[pymethods]
impl Catalogue {
    /// With `__getnewargs__`, this is for pickle.
    #[new]
    fn from_parts(parts: Vec<Bound<'_, PyBytes>>) -> PyResult<Self> {
        let parts: Vec<_> = parts.iter().map(PyBytesMethods::as_bytes).collect();
        FullCatalogue::from_parts(&parts).map(Self::from).map_err(exception)
    }

    fn __getnewargs__(&self) -> (Vec<Vec<u8>>,) {
        (self.0.to_parts(),)
    }

    fn count(&self, list: &str) -> PyResult<Option<usize>> {
        Ok(self.0.count(list_named(list)?))
    }

    fn column_names(&self, list: &str) -> PyResult<Vec<String>> {
        Ok(self.0.column_names(list_named(list)?))
    }

    fn column<'py>(&self, py: Python<'py>, list: &str, name: &str) -> PyResult<Bound<'py, PyAny>> {
        let list = list_named(list)?;
        let column = py.detach(|| self.0.column(list, name)).ok_or_else(|| PyKeyError::new_err(name.to_owned()))?;
        column_array(py, column.values, column.width)
    }

    fn members<'py>(&self, py: Python<'py>, name: String) -> PyResult<Bound<'py, PyAny>> {
        let column = self.compute(py, move |catalogue| catalogue.members(&name))?;
        column_array(py, column.values, column.width)
    }

    fn snapshot_counts(&self, py: Python<'_>) -> PyResult<Vec<u64>> {
        self.compute(py, FullCatalogue::snapshot_counts)
    }

    fn labels<'py>(&self, py: Python<'py>, kind: usize, of_subhalos: bool) -> PyResult<Bound<'py, PyAny>> {
        let labels = if of_subhalos { FullCatalogue::subhalo_labels } else { FullCatalogue::labels };
        to_array(py, self.compute(py, move |catalogue| labels(catalogue, kind))?, 1)
    }

    fn select(&self, py: Python<'_>, rows: PyReadonlyArray1<'_, usize>) -> PyResult<Self> {
        let rows = rows.as_array().to_vec();
        py.detach(|| self.0.select(&rows)).map(Self::from).map_err(exception)
    }

    fn has_ids(&self) -> bool {
        !self.0.description().rows_stand_in_for_ids
    }

    fn subfind_file(&self) -> Option<PathBuf> {
        self.0.subfind_file().map(PathBuf::from)
    }

    fn plot(&self, py: Python<'_>, title: String, box_size: Option<f64>) -> PyResult<Vec<u8>> {
        self.compute(py, move |catalogue| catalogue.plot(&title, box_size))
    }

    fn write_plot(&self, py: Python<'_>, title: String, box_size: Option<f64>, path: PathBuf) -> PyResult<()> {
        let catalogue = Arc::clone(&self.0);
        worker::write(py, move || catalogue.write_plot(path, &title, box_size).map_err(exception))
    }

    fn header<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let (description, header) = (self.0.description(), PyDict::new(py));
        header.set_item("box_size", description.box_size)?;
        header.set_item("boundary", if description.is_open { "open" } else { "periodic" })?;
        header.set_item("redshift", description.redshift)?;
        header.set_item("omega_m", description.omega_m)?;
        header.set_item("omega_lambda", description.omega_lambda)?;
        header.set_item("hubble", description.hubble)?;
        header.set_item("linking_length", description.linking_length)?;
        header.set_item("b_fof", description.b_fof)?;
        header.set_item("np_min", description.np_min)?;
        header.set_item("softening", description.softening)?;
        header.set_item("types", description.types)?;
        header.set_item("attach", description.attach)?;
        Ok(header)
    }

    fn write(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        let catalogue = Arc::clone(&self.0);
        worker::write(py, move || catalogue.write(path).map_err(exception))
    }
}
