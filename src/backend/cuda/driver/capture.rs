//! Lets a thread wait and allocate while another library captures a graph.
//!
//! By default a capture on any thread forbids those calls on all others, and is spoilt by them. Ours concern only our
//! own streams, which no capture includes.

use std::marker::PhantomData;

use cudarc::driver::sys::{self, CUstreamCaptureMode};
use cudarc::driver::{CudaContext, DriverError};

/// While it lives, this thread is exempt. The thread may be the caller's, so it then gets its own mode back.
pub struct Exemption {
    usual: CUstreamCaptureMode,
    on_one_thread: PhantomData<*const ()>,
}

impl Exemption {
    /// It also makes the context current.
    pub fn new(context: &CudaContext) -> Result<Self, DriverError> {
        context.bind_to_thread().and_then(|()| Self::of_thread())
    }

    pub fn of_thread() -> Result<Self, DriverError> {
        let mut mode = CUstreamCaptureMode::CU_STREAM_CAPTURE_MODE_RELAXED;
        // SAFETY: the pointer is valid for the one mode that is read and written.
        unsafe { sys::cuThreadExchangeStreamCaptureMode(&mut mode) }.result()?;
        Ok(Self { usual: mode, on_one_thread: PhantomData })
    }
}

impl Drop for Exemption {
    fn drop(&mut self) {
        // SAFETY: as above.
        let _ = unsafe { sys::cuThreadExchangeStreamCaptureMode(&mut self.usual) };
    }
}
