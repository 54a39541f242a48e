//! One device: its streams, and launches of the PTX.

use std::cell::{Cell, RefCell};
use std::ffi::{CString, c_void};
use std::sync::Arc;
use std::time::Duration;

use cudarc::driver::{CudaContext, CudaStream, DriverError, result, sys};

use super::buffer::Dropped;
use super::capture::Exemption;
use super::explain::Explain;
use super::kept::Kept;
use super::pool::Pool;
use super::probe;
use super::stage::Stage;
use super::timing::{self, KernelTimer};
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
    /// Two, until the device is dropped.
    pub(super) stages: RefCell<Vec<Stage>>,
    pub(super) pool: Pool,
    pub(super) dropped: Dropped,
    pub(super) kept: RefCell<Kept>,
    /// The owner of what is kept for no cloud.
    pub tag: Arc<()>,
    /// The bytes that this rank may allocate, and those that it has.
    pub(super) budget: usize,
    pub(super) used: Cell<usize>,
    timer: RefCell<Option<KernelTimer>>,
}

impl Device {
    /// `number` is below [`probe::device_count`].
    pub fn open(number: usize, ptx: &str, kernels: Vec<&'static str>) -> Result<Self> {
        let Some(&(ordinal, capability)) = probe::usable_devices()?.get(number) else {
            return Err(Error::of_device(
                format!("there is no GPU {number}"),
                "check `nvidia-smi`, or use --backend cpu",
            ));
        };
        let context = CudaContext::new(ordinal).or_cannot("be opened")?;
        let name = context.name().or_cannot("give its name")?;
        let _exemption = Exemption::new(&context).or_cannot("be opened")?;
        // cudarc would otherwise wait for the whole context when the first stream is made.
        // SAFETY: the tracking only orders the uses of cudarc's own device slices, and we make none.
        unsafe { context.disable_event_tracking() };
        let stream = || context.new_stream().or_cannot("make a stream");
        let compute = stream()?;
        Ok(Self {
            name,
            capability,
            widest_slice: usize::MAX,
            uploads: stream()?,
            stages: RefCell::new(vec![Stage::new(&context)?, Stage::new(&context)?]),
            module: Module::load(ptx, kernels).or_cannot("load the kernels")?,
            pool: Pool::new(&context, &compute),
            dropped: Dropped::default(),
            kept: RefCell::default(),
            tag: Arc::default(),
            budget: usize::MAX,
            used: Cell::new(0),
            timer: RefCell::default(),
            compute,
            context,
        })
    }

    /// Queues a kernel on `blocks` blocks of [`BLOCK`] threads, if there are any.
    ///
    /// # Safety
    /// `arguments` must point to values with the sizes of the kernel's parameters.
    pub unsafe fn launch(&self, kernel: &str, blocks: [usize; 2], arguments: &mut [*mut c_void]) -> Result<()> {
        if blocks.contains(&0) {
            return Ok(());
        }
        let index = self.module.names.iter().position(|&name| name == kernel).expect("a listed kernel");
        let (function, stream) = (self.module.functions[index], self.compute.cu_stream());
        let (grid, block) = ((blocks[0] as u32, blocks[1] as u32, 1), (BLOCK as u32, 1, 1));
        let mut launch = || {
            self.context.bind_to_thread()?;
            // SAFETY: the context is current, and the caller vouches for the arguments.
            unsafe { result::launch_kernel(function, grid, block, 0, stream, arguments) }
        };
        let queued = match &mut *self.timer.borrow_mut() {
            Some(timer) => timer.time(index, &self.compute, launch),
            None => launch(),
        };
        queued.or_else(|error| Err(error).or_cannot(&format!("run the kernel {kernel}")))
    }

    /// Waits for all the work that we have queued, and frees the buffers that have been dropped.
    ///
    /// Other libraries in the process have the same context, so it never waits for the context as a whole.
    pub fn finish(&self) -> Result<()> {
        let _exemption = Exemption::new(&self.context).or_cannot("finish its work")?;
        self.compute.synchronize().and_then(|()| self.uploads.synchronize()).or_cannot("finish its work")?;
        self.kept.borrow_mut().forget_orphans();
        self.used.set(self.used.get() - self.dropped.free_all(&self.pool, &self.compute).or_cannot("free memory")?);
        self.timer.borrow_mut().as_mut().map_or(Ok(()), KernelTimer::add_up).or_cannot("time a kernel")
    }

    /// Times each launch from now on.
    pub fn time_kernels(&self) {
        self.timer.borrow_mut().get_or_insert_default();
    }

    /// The time of each kernel that has been timed, up to the last [`Device::finish`].
    pub fn kernel_times(&self) -> Vec<(&'static str, Duration)> {
        let timer = self.timer.borrow();
        timer.iter().flat_map(|timer| &timer.totals).map(|(&index, &time)| (self.module.names[index], time)).collect()
    }

    pub fn mark_start_of_work(&self) {
        if self.context.bind_to_thread().is_ok() {
            timing::start_profiler_if_allowed();
        }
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
        let _exemption = Exemption::new(&self.context);
        self.kept.take();
        // After a device error nothing can be freed singly, and releasing the context frees it all.
        if self.vacate().is_ok() {
            self.pool.close();
            // SAFETY: the context is current, no kernel is running, and the functions go with `self`.
            let _ = unsafe { result::module::unload(self.module.handle) };
        }
        // Pinned memory too must be freed while the thread is exempt.
        self.stages.take();
    }
}
