//! What other libraries call and we do not, so that they can make the arrays of our tests.
#![allow(non_snake_case, reason = "the names are NVIDIA's")]
#![allow(clippy::missing_safety_doc, reason = "each pointer must be valid as NVIDIA's driver API describes")]

use std::cell::RefCell;
use std::ffi::{CStr, CString, c_char, c_void};
use std::slice;

use super::api::export;
use super::calls::{self, call, call_in_context};
use super::order::DEFAULT_STREAMS;
use crate::fault::Code;

thread_local! {
    static COVERED: RefCell<Vec<usize>> = RefCell::default();
}

unsafe extern "C" {
    fn dlopen(name: *const c_char, flags: i32) -> *mut c_void;
    fn dlsym(library: *mut c_void, name: *const c_char) -> *mut c_void;
}

/// Stands for every function that is not here, since `cuda.core` wants all of them to exist.
extern "C" fn unsupported() -> u32 {
    call("", || Err(Code::NotSupported.because("the stand-in lacks this function")))
}

/// The latest version of a function.
fn function(name: &CStr) -> *mut c_void {
    const LAZY: i32 = 1;
    let versions = [b"_v2".as_slice(), b""].map(|end| CString::new([name.to_bytes(), end].concat()).unwrap());
    // SAFETY: the strings are terminated, and the library of that name is this one, which is loaded.
    let address = |name: &CString| unsafe { dlsym(dlopen(c"libcuda.so.1".as_ptr(), LAZY), name.as_ptr()) };
    versions.iter().map(address).find(|address| !address.is_null()).unwrap_or(unsupported as *mut c_void)
}

export! {
    fn cuGetProcAddress_v2(name: *const c_char, address: &mut *mut c_void, _version: i32, _flags: u64, status: Option<&mut i32>) {
        // SAFETY: the name is a C string.
        *address = function(unsafe { CStr::from_ptr(name) });
        status.into_iter().for_each(|status| *status = 0);
    }

    fn cuGetErrorName(_code: u32, name: &mut *const c_char) {
        *name = c"CUDA_ERROR".as_ptr();
    }

    fn cuDevicePrimaryCtxGetState(device: i32, flags: &mut u32, is_active: &mut i32) {
        (*flags, *is_active) = (0, calls::is_active(device).into());
    }

    fn cuCtxGetDevice(device: &mut i32) in context {
        *device = context.counts.device;
    }

    fn cuCtxPushCurrent_v2(handle: usize) {
        let covered = calls::current();
        calls::make_current(handle)?;
        COVERED.with_borrow_mut(|stack| stack.push(covered));
    }

    fn cuCtxPopCurrent_v2(handle: Option<&mut usize>) {
        handle.into_iter().for_each(|handle| *handle = calls::current());
        calls::make_current(COVERED.with_borrow_mut(Vec::pop).unwrap_or(0))?;
    }

    fn cuStreamCreateWithPriority(stream: &mut usize, flags: u32, _priority: i32) {
        // SAFETY: the arguments are passed on.
        Code::InvalidValue.unless(unsafe { super::api::cuStreamCreate(stream, flags) } == 0, "no such stream")?;
    }

    fn cuCtxGetStreamPriorityRange(least: &mut i32, greatest: &mut i32) {
        (*least, *greatest) = (0, 0);
    }

    fn cuStreamGetCtx(stream: usize, handle: &mut usize) in context {
        context.order.stream(stream)?;
        *handle = calls::current();
    }

    /// With pageable memory it returns before the device has the data, as NVIDIA's may.
    fn cuMemcpyHtoD_v2(address: u64, source: *const u8, bytes: usize) in context {
        // SAFETY: the source has that many bytes.
        context.upload(address, unsafe { slice::from_raw_parts(source, bytes) }, DEFAULT_STREAMS[0])?;
    }

    fn cuMemcpyDtoH_v2(destination: *mut u8, address: u64, bytes: usize) in context {
        // SAFETY: the destination has room for that many bytes.
        context.download(unsafe { slice::from_raw_parts_mut(destination, bytes) }, address, DEFAULT_STREAMS[0], false)?;
    }

    /// The attributes are the kind of memory (2), whether it is managed (8) and the device (9).
    fn cuPointerGetAttributes(count: u32, attributes: *const u32, values: *const *mut i32, address: u64) {
        let device = calls::device_at(address);
        for index in 0..count as usize {
            // SAFETY: there are `count` of each, and these attributes' values are 32-bit integers.
            unsafe {
                **values.add(index) = match *attributes.add(index) {
                    2 => device.map_or(0, |_| 2),
                    8 => 0,
                    9 => device.unwrap_or(-2),
                    other => return Err(Code::NotSupported.because(format!("the stand-in has no attribute {other}"))),
                };
            }
        }
    }
}
