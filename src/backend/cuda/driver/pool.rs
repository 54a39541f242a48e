//! Where buffers come from: a memory pool of our own, which keeps what is freed for the next buffer.
//!
//! The device's default pool is left alone, since other libraries rely on its settings. Every method needs the context
//! to be current.

use cudarc::driver::result::{self, mem_pool};
use cudarc::driver::sys::{self, CUdeviceptr};
use cudarc::driver::{CudaContext, CudaStream, DriverError};

type Outcome<T> = Result<T, DriverError>;

/// With no handle, each buffer is an allocation of its own.
pub struct Pool(Option<sys::CUmemoryPool>);

// SAFETY: the handle belongs to a device, not to a thread.
unsafe impl Send for Pool {}

impl Pool {
    /// Some devices have no pools, and a limit on the address space can leave no room for one. So it is tried out.
    pub fn new(context: &CudaContext, stream: &CudaStream) -> Self {
        let properties = sys::CUmemPoolProps {
            allocType: sys::CUmemAllocationType::CU_MEM_ALLOCATION_TYPE_PINNED,
            handleTypes: sys::CUmemAllocationHandleType::CU_MEM_HANDLE_TYPE_NONE,
            location: sys::CUmemLocation {
                type_: sys::CUmemLocationType::CU_MEM_LOCATION_TYPE_DEVICE,
                id: context.ordinal() as i32,
            },
            win32SecurityAttributes: std::ptr::null_mut(),
            reserved: [0; 64],
        };
        // SAFETY: the properties outlive the call.
        let mut pool = Self(unsafe { mem_pool::create(&properties) }.ok());
        // SAFETY: nothing uses the trial buffer.
        if pool.0.is_some() && pool.allocate(4, stream).and_then(|trial| unsafe { pool.free(trial, stream) }).is_err() {
            pool.close();
        }
        pool
    }

    /// Beyond so many bytes, the pool gives back what it can whenever the host waits.
    pub fn keep_up_to(&self, bytes: usize) -> Outcome<()> {
        let (threshold, mut bytes) = (sys::CUmemPool_attribute::CU_MEMPOOL_ATTR_RELEASE_THRESHOLD, bytes as u64);
        // SAFETY: the pool exists, and this attribute is a 64-bit integer.
        self.0.map_or(Ok(()), |pool| unsafe { mem_pool::set_attribute(pool, threshold, (&raw mut bytes).cast()) })
    }

    /// The buffer may be used by what is queued on `stream` from now on, and by what waits for that.
    pub fn allocate(&self, bytes: usize, stream: &CudaStream) -> Outcome<CUdeviceptr> {
        // SAFETY: the pool and the stream exist, and the host never follows the address.
        unsafe {
            match self.0 {
                Some(pool) => mem_pool::alloc_async(pool, bytes, stream.cu_stream()),
                None => result::malloc_sync(bytes),
            }
        }
    }

    /// # Safety
    /// The address must be one that [`Pool::allocate`] gave, not freed before, and not in use.
    pub unsafe fn free(&self, address: CUdeviceptr, stream: &CudaStream) -> Outcome<()> {
        // SAFETY: the caller vouches for the address.
        unsafe {
            match self.0 {
                Some(_) => result::free_async(address, stream.cu_stream()),
                None => result::free_sync(address),
            }
        }
    }

    /// Gives the device back what has been freed, as far as the host has waited for that.
    pub fn trim(&self) -> Outcome<()> {
        // SAFETY: the pool exists.
        self.0.map_or(Ok(()), |pool| unsafe { mem_pool::trim_to(pool, 0) })
    }

    pub fn close(&mut self) {
        // SAFETY: the handle is not used again, and the driver keeps the memory of any buffer that remains.
        let _ = self.0.take().map(|pool| unsafe { mem_pool::destroy(pool) });
    }
}
