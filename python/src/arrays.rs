//! NumPy's arrays as slices, and vectors as NumPy's arrays, with no copy either way.

use matchmaker::{Reals, Values};
use numpy::{Element, IntoPyArray, PyArrayDyn, PyArrayMethods, PyUntypedArrayMethods};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

/// An array's memory, which another thread may read for as long as this lives.
pub struct Held<T> {
    _array: Py<PyAny>,
    start: *const T,
    length: usize,
}

// SAFETY: the memory is only read, and the reference that keeps it alive may be dropped on any thread.
unsafe impl<T: Sync> Send for Held<T> {}

impl<T: Element> Held<T> {
    pub fn new(array: &Bound<'_, PyArrayDyn<T>>) -> PyResult<Self> {
        let (start, length) = (array.data().cast_const(), array.len());
        if length > 0 && !(array.is_c_contiguous() && start.is_aligned()) {
            return Err(PyValueError::new_err("the array is not contiguous and aligned"));
        }
        Ok(Self { _array: array.clone().into_any().unbind(), start, length })
    }

    pub fn values(&self) -> &[T] {
        if self.length == 0 {
            return &[];
        }
        // SAFETY: `new` checked the layout, and NumPy neither frees nor resizes an array that we refer to. As for
        // NumPy's own functions that release the GIL, it is the caller's part not to write to it meanwhile.
        unsafe { std::slice::from_raw_parts(self.start, self.length) }
    }
}

pub enum HeldReals {
    Single(Held<f32>),
    Double(Held<f64>),
}

impl HeldReals {
    pub fn new(array: &Bound<'_, PyAny>) -> PyResult<Self> {
        match array.cast() {
            Ok(single) => Held::new(single).map(Self::Single),
            Err(_) => Held::new(array.cast()?).map(Self::Double),
        }
    }

    pub fn rows<const N: usize>(&self) -> Reals<'_, N> {
        match self {
            Self::Single(held) => Reals::Single(held.values().as_chunks().0),
            Self::Double(held) => Reals::Double(held.values().as_chunks().0),
        }
    }
}

pub fn column_array(py: Python<'_>, values: Values, width: usize) -> PyResult<Bound<'_, PyAny>> {
    match values {
        Values::F32(values) => to_array(py, values, width),
        Values::I32(values) => to_array(py, values, width),
        Values::I64(values) => to_array(py, values, width),
        Values::U64(values) => to_array(py, values, width),
        Values::U8(values) => to_array(py, values, width),
    }
}

/// One-dimensional if a row has one value.
pub fn to_array<T: Element>(py: Python<'_>, values: Vec<T>, width: usize) -> PyResult<Bound<'_, PyAny>> {
    let rows = values.len() / width;
    let flat = values.into_pyarray(py);
    Ok(if width == 1 { flat.into_any() } else { flat.reshape([rows, width])?.into_any() })
}
