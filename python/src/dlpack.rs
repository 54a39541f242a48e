//! DLPack's capsules, of version 1 and from before versions.

use std::ffi::{CStr, c_void};
use std::sync::Arc;

use matchmaker::DeviceLabels;
use pyo3::exceptions::PyBufferError;
use pyo3::ffi;
use pyo3::prelude::*;

const CUDA: i32 = 2;
const SIGNED: u8 = 0;

/// `DLTensor`, with its device and its type written out.
#[repr(C)]
struct Tensor {
    data: *mut c_void,
    device: [i32; 2],
    dimensions: i32,
    code: u8,
    bits: u8,
    lanes: u16,
    shape: *const i64,
    /// In items. Null means C's order.
    strides: *const i64,
    byte_offset: u64,
}

type Deleter<M> = Option<unsafe extern "C" fn(*mut M)>;

/// `DLManagedTensor`.
#[repr(C)]
struct Plain {
    tensor: Tensor,
    manager: *mut c_void,
    deleter: Deleter<Self>,
}

/// `DLManagedTensorVersioned`. Another major version keeps only the first three fields.
#[repr(C)]
struct Versioned {
    version: [u32; 2],
    manager: *mut c_void,
    deleter: Deleter<Self>,
    flags: u64,
    tensor: Tensor,
}

trait Managed: Sized {
    /// The capsule's, before and after a consumer has taken it.
    const NAMES: [&'static CStr; 2];

    fn new(tensor: Tensor, flags: u64, deleter: Deleter<Self>) -> Self;

    fn deleter(&self) -> Deleter<Self>;

    fn tensor(&self) -> Option<&Tensor>;
}

impl Managed for Plain {
    const NAMES: [&'static CStr; 2] = [c"dltensor", c"used_dltensor"];

    fn new(tensor: Tensor, _: u64, deleter: Deleter<Self>) -> Self {
        Self { tensor, manager: std::ptr::null_mut(), deleter }
    }

    fn deleter(&self) -> Deleter<Self> {
        self.deleter
    }

    fn tensor(&self) -> Option<&Tensor> {
        Some(&self.tensor)
    }
}

impl Managed for Versioned {
    const NAMES: [&'static CStr; 2] = [c"dltensor_versioned", c"used_dltensor_versioned"];

    fn new(tensor: Tensor, flags: u64, deleter: Deleter<Self>) -> Self {
        Self { version: [1, 0], manager: std::ptr::null_mut(), deleter, flags, tensor }
    }

    fn deleter(&self) -> Deleter<Self> {
        self.deleter
    }

    fn tensor(&self) -> Option<&Tensor> {
        (self.version[0] == 1).then_some(&self.tensor)
    }
}

/// A producer's tensor, which is given back when this is collected.
#[pyclass(frozen, module = "matchmaker._native")]
pub struct Lent {
    #[pyo3(get)]
    address: u64,
    /// The code, bits and lanes.
    #[pyo3(get)]
    kind: (u8, u8, u16),
    #[pyo3(get)]
    shape: Vec<i64>,
    #[pyo3(get)]
    strides: Option<Vec<i64>>,
    _loan: Loan,
}

/// A managed tensor's address, and what calls its deleter.
struct Loan(usize, unsafe fn(usize));

impl Drop for Loan {
    fn drop(&mut self) {
        // SAFETY: the function is for that kind of tensor, which is ours and is given back once.
        unsafe { self.1(self.0) }
    }
}

/// # Safety
/// The address must be that of a live `M`, which is not used again.
unsafe fn give_back<M: Managed>(managed: usize) {
    // SAFETY: the caller vouches for the tensor, and the deleter is its own.
    unsafe { (*(managed as *mut M)).deleter().into_iter().for_each(|deleter| deleter(managed as *mut M)) }
}

#[pymethods]
impl Lent {
    #[new]
    fn new(capsule: &Bound<'_, PyAny>) -> PyResult<Self> {
        let refusal = "`__dlpack__` gave no unused capsule of DLPack 1 or earlier; give an array of another library";
        Self::take::<Versioned>(capsule)
            .or_else(|| Self::take::<Plain>(capsule))
            .ok_or_else(|| PyBufferError::new_err(refusal))
    }
}

impl Lent {
    fn take<M: Managed>(capsule: &Bound<'_, PyAny>) -> Option<Self> {
        let (capsule, [fresh, used]) = (capsule.as_ptr(), M::NAMES.map(CStr::as_ptr));
        // SAFETY: by the protocol, a capsule of that name holds a live `M`, which renaming makes ours, and whose shape
        // and strides have a value for each dimension.
        unsafe {
            (ffi::PyCapsule_IsValid(capsule, fresh) == 1).then_some(())?;
            let managed = ffi::PyCapsule_GetPointer(capsule, fresh).cast::<M>();
            ffi::PyCapsule_SetName(capsule, used);
            let loan = Loan(managed as usize, give_back::<M>);
            let tensor = (*managed).tensor()?;
            let listed = |values: *const i64| {
                (!values.is_null()).then(|| (0..tensor.dimensions as isize).map(|axis| *values.offset(axis)).collect())
            };
            Some(Self {
                address: (tensor.data as u64).wrapping_add(tensor.byte_offset),
                kind: (tensor.code, tensor.bits, tensor.lanes),
                shape: listed(tensor.shape).unwrap_or_default(),
                strides: listed(tensor.strides),
                _loan: loan,
            })
        }
    }
}

/// A tensor of ours, with all that it points to.
#[repr(C)]
struct Export<M> {
    managed: M,
    _shape_and_strides: Vec<i64>,
    _labels: Arc<DeviceLabels>,
}

/// A capsule that keeps the labels alive. Its deleter needs no interpreter, so any thread may call it at any time.
pub fn capsule(
    py: Python<'_>,
    labels: Arc<DeviceLabels>,
    is_versioned: bool,
    flags: u64,
) -> PyResult<Bound<'_, PyAny>> {
    if is_versioned { export::<Versioned>(py, labels, flags) } else { export::<Plain>(py, labels, flags) }
}

fn export<M: Managed>(py: Python<'_>, labels: Arc<DeviceLabels>, flags: u64) -> PyResult<Bound<'_, PyAny>> {
    unsafe extern "C" fn delete<M>(managed: *mut M) {
        // SAFETY: the tensor is the first field of a boxed `Export`, and is deleted once.
        drop(unsafe { Box::from_raw(managed.cast::<Export<M>>()) });
    }
    unsafe extern "C" fn delete_if_unused<M: Managed>(capsule: *mut ffi::PyObject) {
        // SAFETY: a capsule that still has its first name still owns its tensor.
        unsafe {
            if ffi::PyCapsule_IsValid(capsule, M::NAMES[0].as_ptr()) == 1 {
                delete::<M>(ffi::PyCapsule_GetPointer(capsule, M::NAMES[0].as_ptr()).cast());
            }
        }
    }

    let numbers = vec![labels.len() as i64, 1];
    let tensor = Tensor {
        data: labels.address() as *mut c_void,
        device: [CUDA, labels.gpu() as i32],
        dimensions: 1,
        code: SIGNED,
        bits: 64,
        lanes: 1,
        shape: numbers.as_ptr(),
        strides: numbers[1..].as_ptr(),
        byte_offset: 0,
    };
    let managed = M::new(tensor, flags, Some(delete::<M>));
    let export = Box::into_raw(Box::new(Export { managed, _shape_and_strides: numbers, _labels: labels }));
    // SAFETY: the name is static, and the capsule owns the box unless it could not be made.
    unsafe {
        let capsule = ffi::PyCapsule_New(export.cast(), M::NAMES[0].as_ptr(), Some(delete_if_unused::<M>));
        Bound::from_owned_ptr_or_err(py, capsule).inspect_err(|_| delete::<M>(export.cast()))
    }
}
