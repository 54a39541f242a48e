//! One device: its memory, and launches of the PTX.

use std::any::Any;
use std::cell::{Cell, RefCell};
use std::ffi::{CString, c_void};
use std::sync::Arc;
use std::time::Duration;

use bytemuck::Pod;
use cudarc::driver::sys::{self, CUevent_flags};
use cudarc::driver::{CudaContext, CudaEvent, CudaStream, DriverError, result};

use super::buffer::{Buffer, Dropped};
use super::explain::Explain;
use super::kept::Kept;
use super::probe;
use super::stage::Stage;
use crate::backend::sizes::BLOCK;
use crate::{Error, Result};

/// The loaded PTX, and its kernels.
struct Module {
    handle: sys::CUmodule,
    names: Vec<&'static str>,
    functions: Vec<sys::CUfunction>,
}

// SAFETY: the handles belong to a context, not to a thread, and each use first makes that context current.
unsafe impl Send for Module {}

pub struct Device {
    pub name: String,
    pub capability: probe::Capability,
    /// The most blocks along x in a slice of a kernel. Tests lower it, so that small cases are cut too.
    pub widest_slice: usize,
    pub(super) context: Arc<CudaContext>,
    module: Module,
    /// Everything runs in order on this stream, apart from uploads.
    pub(super) compute: Arc<CudaStream>,
    pub(super) uploads: Arc<CudaStream>,
    pub(super) stages: RefCell<[Stage; 2]>,
    dropped: Dropped,
    kept: RefCell<Kept>,
    /// The bytes that this rank may allocate, and those that it has.
    budget: usize,
    used: Cell<usize>,
    /// The kernel, start and end of each launch since the last [`Device::finish`].
    launches: RefCell<Vec<(usize, CudaEvent, CudaEvent)>>,
    kernel_times: RefCell<Vec<Option<Duration>>>,
}

impl Device {
    /// `number` is below [`probe::device_count`].
    pub fn open(number: usize, ptx: &str, kernels: Vec<&'static str>) -> Result<Self> {
        let Some(&(ordinal, capability)) = probe::usable_devices()?.get(number) else {
            return Err(Error::new(format!("there is no GPU {number}"), "check `nvidia-smi`, or use --backend cpu"));
        };
        let context = CudaContext::new(ordinal).or_cannot("be opened")?;
        let name = context.name().or_cannot("give its name")?;
        let stream = || context.new_stream().or_cannot("make a stream");
        Ok(Self {
            name,
            capability,
            widest_slice: usize::MAX,
            compute: stream()?,
            uploads: stream()?,
            stages: RefCell::new([Stage::new(&context)?, Stage::new(&context)?]),
            kernel_times: RefCell::new(vec![None; kernels.len()]),
            module: Module::load(ptx, kernels).or_cannot("load the kernels")?,
            dropped: Dropped::default(),
            kept: RefCell::default(),
            budget: usize::MAX,
            used: Cell::new(0),
            launches: RefCell::default(),
            context,
        })
    }

    /// Free and total bytes.
    pub fn memory(&self) -> Result<(usize, usize)> {
        self.context.mem_get_info().or_cannot("report its memory")
    }

    pub fn budget(&self) -> usize {
        self.budget
    }

    pub fn set_budget(&mut self, bytes: usize) {
        self.budget = bytes;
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

    /// Its contents are undefined until a kernel writes them.
    pub fn allocate<T: Pod>(&self, len: usize) -> Result<Buffer<T>> {
        // The driver refuses an allocation of no bytes.
        let bytes = len.max(1) * size_of::<T>();
        self.make_room(bytes)?;
        // SAFETY: the context is current, and the host never follows the address.
        let address = self.context.bind_to_thread().and_then(|()| unsafe { result::malloc_sync(bytes) });
        let address = address.or_cannot(&format!("allocate {bytes} bytes"))?;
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

    /// Queues a kernel on `blocks` blocks of [`BLOCK`] threads.
    ///
    /// # Safety
    /// `arguments` must point to values with the sizes of the kernel's parameters.
    pub unsafe fn launch(&self, kernel: &str, blocks: [usize; 2], arguments: &mut [*mut c_void]) -> Result<()> {
        let index = self.module.names.iter().position(|&name| name == kernel).expect("a listed kernel");
        let now = || self.compute.record_event(Some(CUevent_flags::CU_EVENT_DEFAULT));
        let mut queue = || {
            let start = now()?;
            let (function, stream) = (self.module.functions[index], self.compute.cu_stream());
            let (grid, block) = ((blocks[0] as u32, blocks[1] as u32, 1), (BLOCK as u32, 1, 1));
            // SAFETY: recording `start` made the context current, and the caller vouches for the arguments.
            unsafe { result::launch_kernel(function, grid, block, 0, stream, arguments) }?;
            Ok((index, start, now()?))
        };
        self.launches.borrow_mut().push(queue().or_cannot(&format!("run the kernel {kernel}"))?);
        Ok(())
    }

    /// Waits for all queued work, and frees the buffers that have been dropped.
    pub fn finish(&self) -> Result<()> {
        self.context.synchronize().or_cannot("finish its work")?;
        self.kept.borrow_mut().forget_orphans();
        self.used.set(self.used.get() - self.dropped.free_all().or_cannot("free memory")?);
        for (kernel, start, end) in self.launches.take() {
            let milliseconds = start.elapsed_ms(&end).or_cannot("time a kernel")?;
            let time = Duration::try_from_secs_f32(milliseconds / 1e3).unwrap_or_default();
            *self.kernel_times.borrow_mut()[kernel].get_or_insert_default() += time;
        }
        Ok(())
    }

    /// The time of each kernel that has run, from CUDA events.
    pub fn kernel_times(&self) -> Vec<(&'static str, Duration)> {
        let times = self.kernel_times.borrow();
        self.module.names.iter().zip(&*times).filter_map(|(&name, time)| Some((name, (*time)?))).collect()
    }

    /// Forgets the times so far, and tells a profiler, or the stand-in, that the real work starts here.
    pub fn start_measuring(&self) {
        self.kernel_times.borrow_mut().fill(None);
        // It fails only where profiling is switched off, which does not matter to the run.
        let _ = self.context.bind_to_thread().and_then(|()| cudarc::driver::profiler_start());
    }
}

impl Module {
    fn load(ptx: &str, names: Vec<&'static str>) -> std::result::Result<Self, DriverError> {
        let text = |text: &str| CString::new(text).expect("PTX has no NUL");
        // SAFETY: the image is a C string. If a function is missing, the module goes when its context does.
        let handle = unsafe { result::module::load_data(text(ptx).as_ptr().cast()) }?;
        // SAFETY: the module has just been loaded.
        let function = |&name: &&'static str| unsafe { result::module::get_function(handle, text(name)) };
        Ok(Self { handle, functions: names.iter().map(function).collect::<std::result::Result<_, _>>()?, names })
    }
}

impl Drop for Device {
    fn drop(&mut self) {
        self.kept.take();
        // After a device error nothing can be freed singly, and releasing the context frees it all.
        if self.finish().is_ok() {
            // SAFETY: the context is current, no kernel is running, and the functions go with `self`.
            let _ = unsafe { result::module::unload(self.module.handle) };
        }
    }
}
