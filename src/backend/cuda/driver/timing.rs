//! The kernels' times, from a pair of events around each launch, and the mark for a profiler.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use cudarc::driver::sys::CUevent_flags;
use cudarc::driver::{CudaEvent, CudaStream, DriverError};

static OWNS_THE_PROCESS: AtomicBool = AtomicBool::new(false);

/// Only for the program. A profiler records a whole process, so a library that started one would spoil its user's range.
pub fn allow_starting_profilers() {
    OWNS_THE_PROCESS.store(true, Ordering::Relaxed);
}

/// Tells a profiler, or the stand-in, that the real work starts here. The context must be current.
pub fn start_profiler_if_allowed() {
    if OWNS_THE_PROCESS.load(Ordering::Relaxed) {
        // It fails only where profiling is switched off, which does not matter to the run.
        let _ = cudarc::driver::profiler_start();
    }
}

#[derive(Default)]
pub struct KernelTimer {
    /// The kernel's number, and the start and end, of each launch that has not been added up.
    launches: Vec<(usize, CudaEvent, CudaEvent)>,
    pub totals: BTreeMap<usize, Duration>,
}

impl KernelTimer {
    pub fn time(
        &mut self,
        kernel: usize,
        stream: &CudaStream,
        launch: impl FnOnce() -> Result<(), DriverError>,
    ) -> Result<(), DriverError> {
        let now = || stream.record_event(Some(CUevent_flags::CU_EVENT_DEFAULT));
        let start = now()?;
        launch()?;
        self.launches.push((kernel, start, now()?));
        Ok(())
    }

    /// The launches must have finished.
    pub fn add_up(&mut self) -> Result<(), DriverError> {
        for (kernel, start, end) in self.launches.drain(..) {
            let seconds = start.elapsed_ms(&end)? / 1e3;
            *self.totals.entry(kernel).or_default() += Duration::try_from_secs_f32(seconds).unwrap_or_default();
        }
        Ok(())
    }
}
