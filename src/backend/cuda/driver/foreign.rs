//! Memory, streams and events that a caller's other libraries share with us. Any thread may use them, the caller's too,
//! and keeps the context that it had.

use std::ptr::null_mut;

use cudarc::driver::DriverError;
use cudarc::driver::result::{self, event, stream};
use cudarc::driver::sys::{self, CUpointer_attribute};

use super::Device;
use super::capture::Exemption;
use super::explain::Explain;
use super::probe;
use crate::{Error, ErrorKind, Result};

type Outcome<T> = std::result::Result<T, DriverError>;

/// The CUDA ordinal of the device whose memory has this address, if the driver knows it.
pub fn device_at(address: u64) -> Result<Option<usize>> {
    require_driver()?;
    let (mut ordinal, attribute) = (-1i32, CUpointer_attribute::CU_POINTER_ATTRIBUTE_DEVICE_ORDINAL);
    // SAFETY: the attribute is one integer, and the driver only looks the address up.
    match unsafe { sys::cuPointerGetAttribute((&raw mut ordinal).cast(), attribute, address) } {
        sys::CUresult::CUDA_ERROR_INVALID_VALUE => Ok(None),
        code => code.result().map(|()| ordinal.try_into().ok()).or_cannot("tell where an array lies"),
    }
}

fn require_driver() -> Result<()> {
    let absent = || Error::new("there is no NVIDIA GPU or no driver", "give arrays in host memory");
    if probe::device_count()? == 0 { Err(absent().of_kind(ErrorKind::Device)) } else { Ok(()) }
}

/// Keeps a device's primary context alive, which is the one that CUDA's runtime uses.
struct Primary {
    device: sys::CUdevice,
    context: sys::CUcontext,
}

// SAFETY: the driver's handles belong to no thread, and its calls may be made from several at once.
unsafe impl Send for Primary {}
// SAFETY: as above.
unsafe impl Sync for Primary {}

impl Primary {
    fn new(ordinal: usize) -> Result<Self> {
        require_driver()?;
        let device = result::device::get(ordinal.try_into().unwrap_or(-1)).or_cannot("be opened")?;
        // SAFETY: the driver has just given the device.
        Ok(Self { device, context: unsafe { result::primary_ctx::retain(device) }.or_cannot("be opened")? })
    }

    fn enter<T>(&self, work: impl FnOnce() -> Outcome<T>) -> Outcome<T> {
        let usual = result::ctx::get_current()?.unwrap_or(null_mut());
        // SAFETY: the context is retained.
        unsafe { result::ctx::set_current(self.context) }?;
        let outcome = Exemption::of_thread().and_then(|_exemption| work());
        // SAFETY: it is the context that the thread had, or none.
        unsafe { result::ctx::set_current(usual) }.and(outcome)
    }
}

impl Drop for Primary {
    fn drop(&mut self) {
        // SAFETY: it was retained once.
        let _ = unsafe { result::primary_ctx::release(self.device) };
    }
}

/// A stream that waits for no other.
pub struct Stream {
    primary: Primary,
    pub handle: usize,
}

impl Stream {
    pub fn new(ordinal: usize) -> Result<Self> {
        let primary = Primary::new(ordinal)?;
        let handle = primary.enter(|| stream::create(stream::StreamKind::NonBlocking)).or_cannot("make a stream")?;
        Ok(Self { primary, handle: handle as usize })
    }

    /// Queues some work, and waits for it.
    fn run(&self, work: impl FnOnce(sys::CUstream) -> Outcome<()>) -> Outcome<()> {
        // SAFETY: the stream lives as long as `self`.
        self.primary.enter(|| work(self.handle as _).and(unsafe { stream::synchronize(self.handle as _) }))
    }

    /// # Safety
    /// The address must have as many values as `values`, which no queued work writes.
    pub unsafe fn download(&self, address: u64, values: &mut [i64]) -> Result<()> {
        // SAFETY: the caller vouches for the source, and the copy has ended before the borrow does.
        self.run(|stream| unsafe { result::memcpy_dtoh_async(values, address, stream) }).or_cannot("send results")
    }

    /// # Safety
    /// The address must have room for `values`, which no queued work uses.
    pub unsafe fn upload(&self, values: &[i64], address: u64) -> Result<()> {
        // SAFETY: the caller vouches for the destination, and the copy has ended before the borrow does.
        self.run(|stream| unsafe { result::memcpy_htod_async(address, values, stream) }).or_cannot("receive data")
    }
}

impl Drop for Stream {
    fn drop(&mut self) {
        // SAFETY: the stream is ours, and the driver keeps it until its work has ended.
        let _ = self.primary.enter(|| unsafe { stream::destroy(self.handle as _) });
    }
}

/// The end of the work that a stream had when this was made.
pub struct Event {
    primary: Primary,
    handle: usize,
}

impl Event {
    /// # Safety
    /// `stream` must be one of the device's primary context, or the handle of a default stream.
    pub unsafe fn after(ordinal: usize, stream: usize) -> Result<Self> {
        let primary = Primary::new(ordinal)?;
        let handle = primary.enter(|| event::create(sys::CUevent_flags::CU_EVENT_DISABLE_TIMING));
        let made = Self { handle: handle.or_cannot("make an event")? as usize, primary };
        // SAFETY: the event has just been made, and the caller vouches for the stream.
        let recorded = made.primary.enter(|| unsafe { event::record(made.handle as _, stream as _) });
        recorded.or_cannot("wait for the array's stream").map(|()| made)
    }
}

impl Drop for Event {
    fn drop(&mut self) {
        // SAFETY: the event is ours, and waits that are queued on it are unaffected.
        let _ = self.primary.enter(|| unsafe { event::destroy(self.handle as _) });
    }
}

/// Memory that may outlive every backend. It is from no pool: we cannot know which streams still read it when it is
/// dropped, and only this kind of freeing waits for them.
pub struct Allocation {
    primary: Primary,
    pub address: u64,
}

impl Allocation {
    pub fn new(ordinal: usize, bytes: usize) -> Result<Self> {
        let primary = Primary::new(ordinal)?;
        // SAFETY: the host never follows the address.
        let address = primary.enter(|| unsafe { result::malloc_sync(bytes) });
        Ok(Self { address: address.or_cannot(&format!("allocate {bytes} bytes"))?, primary })
    }
}

impl Drop for Allocation {
    fn drop(&mut self) {
        // SAFETY: the memory is ours, and freed once.
        let _ = self.primary.enter(|| unsafe { result::free_sync(self.address) });
    }
}

impl Device {
    pub fn ordinal(&self) -> usize {
        self.context.ordinal()
    }

    /// Makes the kernels that are queued from now on wait for an event.
    pub fn wait_for(&self, event: &Event) -> Result<()> {
        let (stream, flags) = (self.compute.cu_stream(), sys::CUevent_wait_flags::CU_EVENT_WAIT_DEFAULT);
        // SAFETY: the stream and the event exist.
        let wait = |()| unsafe { stream::wait_event(stream, event.handle as _, flags) };
        self.context.bind_to_thread().and_then(wait).or_cannot("wait for the array's stream")
    }
}
