//! The work that a context has done. These are counts, not times.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

/// One line of the file that `STANDIN_COUNTS` names, in JSON.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Counts {
    pub device: i32,
    pub kernels: BTreeMap<String, KernelCounts>,
    pub uploaded_bytes: usize,
    pub downloaded_bytes: usize,
    pub downloads: usize,
    /// Bytes copied to or from host memory that is not pinned.
    pub pageable_bytes: usize,
    /// Uploads that were free to run at the same time as an earlier kernel.
    pub overlapped_uploads: usize,
    /// Calls in which the host had unfinished work to wait for.
    pub host_waits: usize,
    /// Waits for the whole context, and so for other libraries' streams too.
    pub context_waits: usize,
    pub profiler_starts: usize,
    /// Recordings of events that keep a time.
    pub timing_events: usize,
    pub buffers: usize,
    /// The buffers for which memory was taken from the device, and not all from a pool.
    pub allocations: usize,
    pub refused_allocations: usize,
    pub peak_device_bytes: usize,
    /// Device and pinned memory that was never freed.
    pub leaked_bytes: usize,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct KernelCounts {
    pub launches: u64,
    /// PTX instructions, each counted once for a whole warp.
    pub warp_instructions: u64,
    /// The lanes that were on the path of those instructions.
    pub active_lanes: u64,
    /// The distinct 32-byte sectors of global memory that each instruction asked for, whether or not a cache has them.
    pub sectors: u64,
    /// Atomic operations on global memory, by lane.
    pub atomics: u64,
    /// The most of those on one address in one launch.
    pub hottest_atomic: u64,
    /// The most instructions that one warp ran.
    pub longest_warp: u64,
    /// The most warp instructions in one launch.
    pub largest_launch: u64,
}
