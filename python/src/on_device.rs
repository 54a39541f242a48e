//! Arrays and labels in a GPU's memory.

use std::sync::Arc;

use matchmaker::{DeviceArray, DeviceLabels, DeviceStream, Number};
use numpy::PyArrayDyn;
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;

use crate::arrays::{Held, to_array};
use crate::devices::{Site, with_finder};
use crate::errors::exception;
use crate::{dlpack, worker};

/// Enough for copies to keep up with the bus. Each costs time to start.
const THREADS: usize = 4;

#[pyclass(frozen, module = "matchmaker._native")]
pub struct Stream(DeviceStream);

#[pymethods]
impl Stream {
    #[new]
    fn new(gpu: usize) -> PyResult<Self> {
        DeviceStream::new(gpu).map(Self).map_err(exception)
    }

    #[getter]
    fn handle(&self) -> usize {
        self.0.handle()
    }
}

/// Another library's array. No method returns while a kernel reads it, so it need only outlive them.
#[pyclass(frozen, module = "matchmaker._native")]
pub struct Borrowed {
    array: Arc<DeviceArray>,
    #[pyo3(get)]
    gpu: usize,
    _owner: Py<PyAny>,
}

#[pymethods]
impl Borrowed {
    /// `gpu` is for an empty array, whose pointer tells nothing. The calling thread's stream may be meant.
    #[new]
    fn new(
        owner: Py<PyAny>,
        address: u64,
        kind: &str,
        shape: [usize; 2],
        strides: [isize; 2],
        stream: Option<usize>,
        gpu: usize,
    ) -> PyResult<Self> {
        let number = match kind {
            "f4" => Number::F32,
            "f8" => Number::F64,
            "i4" => Number::I32,
            "i8" => Number::I64,
            "u4" => Number::U32,
            "u8" => Number::U64,
            _ => return Err(PyTypeError::new_err(kind.to_owned())),
        };
        // SAFETY: the protocols promise the memory while its owner lives. As for a host array, it is the caller's part
        // not to write to it during a call.
        let array = unsafe { DeviceArray::new(address, number, shape, strides, stream) }.map_err(exception)?;
        Ok(Self { gpu: array.gpu().unwrap_or(gpu), array: Arc::new(array), _owner: owner })
    }

    /// The rows' bytes, in an array whose items are aligned for any of them. It may be 4 bytes longer.
    fn download<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        let (array, site) = (Arc::clone(&self.array), Site::Gpu(self.gpu));
        let words = array.shape().iter().product::<usize>() * array.number().bytes() / 4;
        let copy = worker::borrow(py, Some(THREADS), move || {
            let mut copy = vec![0u64; words.div_ceil(2)];
            with_finder(site, |finder| finder.download(&array, &mut bytemuck::cast_slice_mut(&mut copy)[..words]))?;
            Ok(copy)
        })?;
        to_array(py, copy, 1)
    }

    fn fof(
        &self,
        py: Python<'_>,
        linking_length: f64,
        box_size: Option<f64>,
        min_members: u64,
        threads: Option<usize>,
    ) -> PyResult<Labels> {
        let (positions, gpu) = (Arc::clone(&self.array), self.gpu);
        worker::borrow(py, threads.or(Some(THREADS)), move || {
            with_finder(Site::Gpu(gpu), |finder| {
                let mut labels = DeviceLabels::new(gpu, positions.shape()[0])?;
                finder.labels_on_device(&positions, linking_length, box_size, min_members, &mut labels)?;
                Ok(Labels(Arc::new(labels)))
            })
        })
    }
}

#[pyclass(frozen, module = "matchmaker._native")]
pub struct Labels(Arc<DeviceLabels>);

#[pymethods]
impl Labels {
    #[new]
    fn upload(labels: &Bound<'_, PyArrayDyn<i64>>, gpu: usize) -> PyResult<Self> {
        let held = Held::new(labels)?;
        let upload = move || {
            let mut copy = DeviceLabels::new(gpu, held.values().len())?;
            copy.copy_from(held.values()).map(|()| Self(Arc::new(copy)))
        };
        labels.py().detach(upload).map_err(exception)
    }

    #[getter]
    fn address(&self) -> u64 {
        self.0.address()
    }

    #[getter]
    fn gpu(&self) -> usize {
        self.0.gpu()
    }

    fn __len__(&self) -> usize {
        self.0.len()
    }

    fn download<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        to_array(py, py.detach(|| self.0.to_vec()).map_err(exception)?, 1)
    }

    fn capsule<'py>(&self, py: Python<'py>, is_versioned: bool, flags: u64) -> PyResult<Bound<'py, PyAny>> {
        dlpack::capsule(py, Arc::clone(&self.0), is_versioned, flags)
    }
}
