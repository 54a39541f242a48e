//! The exported functions. Each has the signature of NVIDIA's, with handles as integers and results as references.
#![allow(non_snake_case, reason = "the names are NVIDIA's")]
#![allow(clippy::missing_safety_doc, reason = "each pointer must be valid as NVIDIA's driver API describes")]
#![allow(clippy::too_many_arguments, reason = "the signatures are NVIDIA's")]

use std::ffi::{CStr, c_char};
use std::slice;
use std::sync::Arc;

use super::calls::{self, call, call_in_context};
use super::context::{Event, new_handle};
use super::order::Clock;
use super::pool::Pool;
use crate::counts::Counts;
use crate::fault::{Code, Result};
use crate::machine::Shape;
use crate::settings;

const DEVICE_NAME: &CStr = c"Simulated GPU (stand-in driver)";
const STREAM_NON_BLOCKING: u32 = 1;
const EVENT_DISABLE_TIMING: u32 = 2;
const RELEASE_THRESHOLD: u32 = 4;
const DEVICE_ORDINAL: u32 = 9;

/// Exports each function. Its statements may use `?`, and `in context` gives them the thread's current context.
macro_rules! export {
    ($($(#[$doc:meta])* fn $name:ident($($parameter:ident: $type:ty),*) $(in $context:ident)? { $($body:tt)* })*) => {$(
        $(#[$doc])*
        #[unsafe(no_mangle)]
        pub unsafe extern "C" fn $name($($parameter: $type),*) -> u32 {
            export!(@call stringify!($name), $($context)?, { $($body)* Ok(()) })
        }
    )*};
    (@call $name:expr, , $body:block) => { call($name, || $body) };
    (@call $name:expr, $context:ident, $body:block) => { call_in_context($name, |$context| $body) };
}
pub(super) use export;

unsafe fn text<'a>(pointer: *const c_char) -> Result<&'a str> {
    // SAFETY: the caller passes on a C string of its own caller.
    unsafe { CStr::from_ptr(pointer) }.to_str().map_err(|_| Code::InvalidValue.because("text that is not UTF-8"))
}

export! {
    /// Not NVIDIA's: gives one `STANDIN_*` setting a value for the calling thread alone.
    fn standin_set(name: *const c_char, value: *const c_char) {
        // SAFETY: both are C strings.
        unsafe { settings::set(text(name)?.to_owned(), text(value)?.to_owned()) };
    }

    /// Not NVIDIA's: appends the counts so far to `STANDIN_COUNTS`, for a context that does not end.
    fn standin_write_counts() in context {
        context.write_counts()?;
    }

    fn cuInit(flags: u32) {
        Code::InvalidValue.unless(flags == 0, "the flags must be 0")?;
        calls::initialise()?;
    }

    fn cuDriverGetVersion(version: &mut i32) {
        *version = settings::get("STANDIN_VERSION")?.unwrap_or(12_000);
    }

    fn cuGetErrorString(_code: u32, message: &mut *const c_char) {
        *message = calls::diagnosis();
    }

    fn cuDeviceGetCount(count: &mut i32) {
        calls::check_initialised()?;
        *count = settings::device_count()?;
    }

    fn cuDeviceGet(device: &mut i32, ordinal: i32) {
        calls::check_device(ordinal)?;
        *device = ordinal;
    }

    fn cuDeviceGetName(name: *mut c_char, room: i32, device: i32) {
        calls::check_device(device)?;
        Code::InvalidValue.unless(room > DEVICE_NAME.count_bytes() as i32, "too little room for the name")?;
        // SAFETY: there is room for the name and its terminator.
        unsafe { name.copy_from(DEVICE_NAME.as_ptr(), DEVICE_NAME.count_bytes() + 1) };
    }

    fn cuDeviceGetUuid_v2(uuid: &mut [u8; 16], device: i32) {
        calls::check_device(device)?;
        // As on a real node, a process's first device need not be the node's.
        let visible = std::env::var("CUDA_VISIBLE_DEVICES").unwrap_or_default();
        let on_node = visible.split(',').nth(device as usize).and_then(|number| number.parse().ok());
        *uuid = i128::from(on_node.unwrap_or(device)).to_le_bytes();
    }

    fn cuDeviceGetAttribute(value: &mut i32, attribute: u32, device: i32) {
        calls::check_device(device)?;
        let capability = settings::get("STANDIN_CAPABILITY")?.unwrap_or(80);
        *value = match attribute {
            75 => capability / 10,
            76 => capability % 10,
            // Memory pools.
            115 => settings::has_pools()?.into(),
            _ => return Err(Code::InvalidValue.because(format!("the stand-in has no attribute {attribute}"))),
        };
    }

    fn cuDevicePrimaryCtxRetain(handle: &mut usize, device: i32) {
        *handle = calls::retain(device)?;
    }

    fn cuDevicePrimaryCtxRelease_v2(device: i32) {
        calls::release(device)?;
    }

    fn cuCtxGetCurrent(handle: &mut usize) {
        *handle = calls::current();
    }

    fn cuCtxSetCurrent(handle: usize) {
        calls::make_current(handle)?;
    }

    fn cuCtxSynchronize() in context {
        context.counts.context_waits += 1;
        let mut everything = Clock::default();
        context.order.streams.values().for_each(|stream| everything.join(stream));
        context.wait_for(&everything)?;
    }

    /// Starts the counts of work afresh.
    fn cuProfilerStart() in context {
        let Counts { device, context_waits, profiler_starts, .. } = context.counts;
        context.counts = Counts { device, context_waits, profiler_starts: profiler_starts + 1, ..Counts::default() };
        context.at_work = true;
    }

    fn cuMemGetInfo_v2(free: &mut usize, total: &mut usize) in context {
        (*free, *total) = (context.free_bytes()?, context.total_bytes);
    }

    fn cuMemAlloc_v2(address: &mut u64, bytes: usize) in context {
        *address = context.allocate(bytes, 0)?;
    }

    fn cuPointerGetAttribute(value: &mut i32, attribute: u32, address: u64) {
        Code::NotSupported.unless(attribute == DEVICE_ORDINAL, "the stand-in tells only a pointer's device")?;
        *value = calls::device_at(address).ok_or_else(|| Code::InvalidValue.because("not device memory"))?;
    }

    fn cuMemFree_v2(address: u64) in context {
        context.free(address)?;
    }

    /// `properties` are the kind of memory, the handles for export, the kind of place and the device.
    fn cuMemPoolCreate(pool: &mut usize, properties: &[i32; 4]) in context {
        Code::NotSupported.unless(settings::has_pools()?, "the device has no memory pools")?;
        let is_plain = *properties == [1, 0, 1, context.counts.device] && context.pool.handle == 0;
        Code::InvalidValue.unless(is_plain, "the stand-in has one pool, of the context's own device memory")?;
        context.pool.handle = new_handle();
        *pool = context.pool.handle;
    }

    fn cuMemPoolDestroy(pool: usize) in context {
        context.check_pool(pool)?;
        context.pool = Pool::default();
    }

    fn cuMemPoolSetAttribute(pool: usize, attribute: u32, value: &u64) in context {
        context.check_pool(pool)?;
        Code::InvalidValue.unless(attribute == RELEASE_THRESHOLD, "the stand-in has only the release threshold")?;
        context.pool.threshold = *value as usize;
    }

    fn cuMemPoolTrimTo(pool: usize, bytes: usize) in context {
        context.check_pool(pool)?;
        context.pool.trim(bytes.saturating_sub(context.used_bytes()), &context.order.host);
    }

    fn cuMemAllocFromPoolAsync(address: &mut u64, bytes: usize, pool: usize, stream: usize) in context {
        context.check_pool(pool)?;
        *address = context.allocate_from_pool(bytes, stream)?;
    }

    fn cuMemFreeAsync(address: u64, stream: usize) in context {
        context.free_to_pool(address, stream)?;
    }

    fn cuThreadExchangeStreamCaptureMode(mode: &mut u32) {
        *mode = calls::exchange_capture_mode(*mode);
    }

    fn cuMemHostAlloc(pointer: &mut *mut u8, bytes: usize, flags: u32) in context {
        Code::InvalidValue.unless(flags == 0, "the stand-in has no write-combined or mapped memory")?;
        *pointer = context.pinned.allocate(bytes)?;
    }

    fn cuMemFreeHost(pointer: *mut u8) in context {
        context.pinned.free(pointer as usize)?;
    }

    fn cuMemsetD8Async(address: u64, byte: u8, bytes: usize, stream: usize) in context {
        context.fill(address, byte, bytes, stream)?;
    }

    fn cuMemcpyHtoDAsync_v2(address: u64, source: *const u8, bytes: usize, stream: usize) in context {
        // SAFETY: the source has that many bytes.
        context.upload(address, unsafe { slice::from_raw_parts(source, bytes) }, stream)?;
    }

    fn cuMemcpyDtoHAsync_v2(destination: *mut u8, address: u64, bytes: usize, stream: usize) in context {
        let corrupt = calls::sabotaged("results", Some(context))? && bytes > 64;
        // SAFETY: the destination has room for that many bytes.
        context.download(unsafe { slice::from_raw_parts_mut(destination, bytes) }, address, stream, corrupt)?;
    }

    fn cuStreamCreate(stream: &mut usize, flags: u32) in context {
        Code::InvalidValue.unless(flags == STREAM_NON_BLOCKING, "the stand-in has only non-blocking streams")?;
        *stream = new_handle();
        context.order.streams.insert(*stream, Clock::default());
    }

    fn cuStreamDestroy_v2(stream: usize) in context {
        context.order.stream(stream)?;
        context.order.streams.remove(&stream);
    }

    fn cuStreamSynchronize(stream: usize) in context {
        let clock = context.order.stream(stream)?.clone();
        context.wait_for(&clock)?;
    }

    fn cuStreamWaitEvent(stream: usize, event: usize, _flags: u32) in context {
        let clock = context.event(event)?.recorded.clone().unwrap_or_default();
        context.order.stream(stream)?.join(&clock);
    }

    fn cuEventCreate(event: &mut usize, flags: u32) in context {
        *event = new_handle();
        let timed = flags & EVENT_DISABLE_TIMING == 0;
        context.events.insert(*event, Event { timed, recorded: None });
    }

    fn cuEventDestroy_v2(event: usize) in context {
        context.event(event)?;
        context.events.remove(&event);
    }

    fn cuEventRecord(event: usize, stream: usize) in context {
        context.counts.timing_events += usize::from(context.event(event)?.timed);
        context.event(event)?.recorded = Some(context.order.stream(stream)?.clone());
    }

    fn cuEventSynchronize(event: usize) in context {
        let clock = context.event(event)?.recorded.clone().unwrap_or_default();
        context.wait_for(&clock)?;
    }

    /// Always 0: the stand-in has no times to give.
    fn cuEventElapsedTime(milliseconds: &mut f32, start: usize, end: usize) in context {
        for event in [start, end] {
            let event = context.event(event)?;
            let clock = event.recorded.clone().filter(|_| event.timed);
            let clock = clock.ok_or_else(|| Code::InvalidHandle.because("an event that is untimed or unrecorded"))?;
            Code::NotReady.unless(context.order.host.covers(&clock), "an event that may not have happened yet")?;
        }
        *milliseconds = 0.0;
    }

    fn cuModuleLoadData(module: &mut usize, image: *const c_char) in context {
        // SAFETY: PTX is a C string.
        let kernels = context.load_module(unsafe { text(image) }?)?;
        let handles: Vec<usize> = kernels.iter().map(|_| new_handle()).collect();
        context.functions.extend(handles.iter().copied().zip(kernels.into_iter().map(Arc::new)));
        *module = new_handle();
        context.modules.insert(*module, handles);
    }

    fn cuModuleUnload(module: usize) in context {
        let handles = context.modules.remove(&module).ok_or_else(|| Code::InvalidHandle.because("no such module"))?;
        context.functions.retain(|handle, _| !handles.contains(handle));
    }

    fn cuModuleGetFunction(function: &mut usize, module: usize, name: *const c_char) in context {
        // SAFETY: the name is a C string.
        let name = unsafe { text(name) }?;
        let mut handles = context.modules.get(&module).into_iter().flatten();
        let found = handles.find(|&handle| context.functions[handle].name == name);
        *function = *found.ok_or_else(|| Code::NotFound.because(format!("no kernel is named {name}")))?;
    }

    fn cuLaunchKernel(
        function: usize, grid_x: u32, grid_y: u32, grid_z: u32, threads: u32, block_y: u32, block_z: u32,
        dynamic_shared: u32, stream: usize, arguments: *const *const u8, extra: usize
    ) in context {
        let plain = [grid_z, block_y, block_z] == [1; 3] && dynamic_shared == 0 && extra == 0;
        Code::InvalidValue.unless(plain, "the stand-in has only 2D grids, 1D blocks and static shared memory")?;
        let kernel = context.functions.get(&function).cloned();
        let kernel = kernel.ok_or_else(|| Code::InvalidHandle.because("not a function of this context"))?;
        // SAFETY: there is a pointer for each of the kernel's parameters, to a value of that parameter's size.
        let value = |(index, &size)| unsafe { slice::from_raw_parts(*arguments.add(index), size) };
        let values: Vec<&[u8]> = kernel.parameter_sizes.iter().enumerate().map(value).collect();
        context.launch(&kernel, Shape { grid: [grid_x, grid_y], threads }, &values, stream)?;
    }
}
