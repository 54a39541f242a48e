//! Arrays in device memory.

use std::marker::PhantomData;
use std::sync::{Arc, Mutex};

use cudarc::driver::sys::CUdeviceptr;
use cudarc::driver::{CudaStream, DriverError};

use super::pool::Pool;

/// Buffers that have been dropped. Queued work may still use them, so they are freed when the host next waits for it.
#[derive(Clone, Default)]
pub struct Dropped(Arc<Mutex<Vec<(CUdeviceptr, usize)>>>);

impl Dropped {
    /// The context must be current, and our streams idle. Returns the bytes freed.
    pub(super) fn free_all(&self, pool: &Pool, stream: &CudaStream) -> Result<usize, DriverError> {
        // SAFETY: each address came from the pool, and is listed once, by its only owner.
        let free = |(address, bytes)| unsafe { pool.free(address, stream) }.map(|()| bytes);
        self.0.lock().unwrap().drain(..).map(free).sum()
    }
}

pub struct Buffer<T> {
    address: CUdeviceptr,
    len: usize,
    dropped: Dropped,
    item: PhantomData<T>,
}

impl<T> Buffer<T> {
    /// Takes over an allocation of `len` items.
    pub(super) fn new(address: CUdeviceptr, len: usize, dropped: &Dropped) -> Self {
        Self { address, len, dropped: dropped.clone(), item: PhantomData }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn address(&self) -> &CUdeviceptr {
        &self.address
    }
}

impl<T> Drop for Buffer<T> {
    fn drop(&mut self) {
        self.dropped.0.lock().unwrap().push((self.address, self.len.max(1) * size_of::<T>()));
    }
}
