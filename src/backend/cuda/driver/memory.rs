//! A device's memory: this rank's budget, what is kept within it, and what to do when the device refuses.

use std::any::Any;
use std::sync::Arc;
use std::time::Duration;

use bytemuck::Pod;
use cudarc::driver::sys::{CUdeviceptr, CUresult};
use cudarc::driver::{CudaStream, DriverError, result};

use super::capture::Exemption;
use super::explain::Explain;
use super::{Buffer, Device};
use crate::Result;

/// How long to wait, each time, for another program to free memory when we have no more to give up.
const PAUSES_IN_MS: [u64; 5] = [10, 30, 100, 300, 600];

impl Device {
    /// Free and total bytes.
    pub fn memory(&self) -> Result<(usize, usize)> {
        let sizes = Exemption::new(&self.context).and_then(|_exemption| self.context.mem_get_info());
        sizes.or_cannot("report its memory")
    }

    pub fn budget(&self) -> usize {
        self.budget
    }

    pub fn set_budget(&mut self, bytes: usize) -> Result<()> {
        self.budget = bytes;
        Exemption::new(&self.context).and_then(|_exemption| self.pool.keep_up_to(bytes)).or_cannot("pool its memory")
    }

    /// What `owner` has here of this kind, made now if need be. It may be freed whenever it is not in use.
    pub fn keep<T: Any + Send + Sync>(
        &self,
        owner: &Arc<()>,
        kind: &'static str,
        make: impl FnOnce() -> Result<T>,
    ) -> Result<Arc<T>> {
        let found = self.kept.borrow_mut().get(owner, kind);
        found.map_or_else(|| Ok(self.put(owner, kind, make()?)), Ok)
    }

    pub fn put<T: Any + Send + Sync>(&self, owner: &Arc<()>, kind: &'static str, value: T) -> Arc<T> {
        let value = Arc::new(value);
        self.kept.borrow_mut().put(owner, kind, value.clone());
        value
    }

    pub fn forget(&self, owner: &Arc<()>, kind: &str) {
        self.kept.borrow_mut().forget(owner, kind);
    }

    /// Its contents are undefined until a kernel writes them.
    pub fn allocate<T: Pod>(&self, len: usize) -> Result<Buffer<T>> {
        self.allocate_for(&self.compute, len)
    }

    /// `stream` must be the first to use it.
    pub(super) fn allocate_for<T: Pod>(&self, stream: &CudaStream, len: usize) -> Result<Buffer<T>> {
        // The driver refuses an allocation of no bytes.
        let bytes = len.max(1) * size_of::<T>();
        self.make_room(bytes)?;
        let address = self.insist_on(bytes, stream)?;
        self.used.set(self.used.get() + bytes);
        Ok(Buffer::new(address, len, &self.dropped))
    }

    pub fn zeros<T: Pod>(&self, len: usize) -> Result<Buffer<T>> {
        let buffer = self.allocate(len)?;
        // SAFETY: allocating made the context current, and the range is the buffer's.
        unsafe { result::memset_d8_async(*buffer.address(), 0, len.max(1) * size_of::<T>(), self.compute.cu_stream()) }
            .or_cannot("clear memory")?;
        Ok(buffer)
    }

    /// Gives the device back all that is not in use, for other libraries to have.
    pub fn vacate(&self) -> Result<()> {
        while self.kept.borrow_mut().forget_oldest() {}
        self.give_back_dropped()
    }

    fn give_back_dropped(&self) -> Result<()> {
        self.finish()?;
        // The pool holds on to a buffer until the host has waited for its freeing too.
        let trim = |_exemption| self.compute.synchronize().and_then(|()| self.pool.trim());
        Exemption::new(&self.context).and_then(trim).or_cannot("free memory")
    }

    fn make_room(&self, bytes: usize) -> Result<()> {
        let is_short = || self.used.get() + bytes > self.budget;
        if is_short() {
            self.finish()?;
        }
        while is_short() && self.kept.borrow_mut().forget_oldest() {
            self.finish()?;
        }
        Ok(())
    }

    /// Others may have taken memory since the budget was set. What was dropped goes first, and then what is kept.
    fn insist_on(&self, bytes: usize, stream: &CudaStream) -> Result<CUdeviceptr> {
        let ask = || Exemption::new(&self.context).and_then(|_exemption| self.pool.allocate(bytes, stream));
        let (mut answer, mut pauses) = (ask(), PAUSES_IN_MS.into_iter());
        let refusal = Err(DriverError(CUresult::CUDA_ERROR_OUT_OF_MEMORY));
        while answer == refusal {
            self.give_back_dropped()?;
            answer = ask();
            if answer == refusal && !self.kept.borrow_mut().forget_oldest() {
                let Some(pause) = pauses.next() else { break };
                std::thread::sleep(Duration::from_millis(pause));
            }
        }
        answer.or_else(|error| Err(error).or_cannot(&format!("allocate {bytes} bytes")))
    }
}
