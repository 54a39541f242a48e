use standin::*;

use crate::{Gpu, Outcome, assert_fails, new_stream, run, set};

const INCREMENT: &str = "atom.global.add.u32 %r1, [%rd0], 1;";

fn pinned_word() -> *mut u8 {
    let mut pointer = std::ptr::null_mut();
    cu!(cuMemHostAlloc(&mut pointer, 4, 0)).unwrap();
    pointer
}

fn recorded_event(stream: usize, flags: u32) -> usize {
    let mut event = 0;
    cu!(cuEventCreate(&mut event, flags)).and_then(|()| cu!(cuEventRecord(event, stream))).unwrap();
    event
}

#[test]
fn a_thread_needs_a_current_context_and_its_own_handles() {
    let gpu = Gpu::new();
    assert_fails(std::thread::spawn(|| cu!(cuCtxSynchronize())).join().unwrap(), "no current context");
    let stream = gpu.stream;
    let from_another = move || {
        let _gpu = Gpu::new();
        cu!(cuStreamSynchronize(stream))
    };
    assert_fails(std::thread::spawn(from_another).join().unwrap(), "not a stream of this context");
}

#[test]
fn launches_and_allocations_have_limits() {
    assert_fails(run("", 0, 32, &[0]), "a grid that is empty");
    assert_fails(run("", 1, 1025, &[0]), "a block that is empty or too large");
    set(c"STANDIN_MEMORY", 100);
    let gpu = Gpu::new();
    gpu.allocate(20);
    assert_fails(cu!(cuMemAlloc_v2(&mut 0, 24)), "out of memory");
    assert_fails(cu!(cuMemAlloc_v2(&mut 0, 0)), "no bytes");
}

#[test]
fn a_fault_breaks_the_context_for_good() {
    let gpu = Gpu::new();
    assert_fails(gpu.launch(INCREMENT, 1, 1, 0), "out of bounds");
    assert_fails(cu!(cuCtxSynchronize()), "out of bounds");
}

#[test]
fn two_streams_need_an_event_between_them() {
    let run = |ordered: bool| -> Outcome<Vec<u32>> {
        let gpu = Gpu::new();
        let (address, other) = (gpu.allocate(1), new_stream());
        cu!(cuMemsetD8Async(address, 1, 4, other))?;
        if ordered {
            cu!(cuStreamWaitEvent(gpu.stream, recorded_event(other, 0), 0))?;
        }
        gpu.launch(INCREMENT, 1, 1, address)?;
        gpu.download(address, 1)
    };
    assert_eq!(run(true), Ok(vec![0x0101_0102]));
    assert_fails(run(false), "no event to order them");
}

#[test]
fn device_memory_may_be_freed_only_when_idle_and_not_used_after() {
    let free = |wait: bool| {
        let gpu = Gpu::new();
        let address = gpu.upload(&[0]);
        if wait {
            cu!(cuCtxSynchronize())?;
        }
        cu!(cuMemFree_v2(address))?;
        gpu.launch(INCREMENT, 1, 1, address)
    };
    assert_fails(free(false), "freed while queued work uses it");
    assert_fails(free(true), "out of bounds");
}

#[test]
fn pinned_memory_is_busy_until_its_upload_has_been_waited_for() {
    let during_upload = |action: fn(*mut u8) -> Outcome<()>| {
        let gpu = Gpu::new();
        let pinned = pinned_word();
        cu!(cuMemcpyHtoDAsync_v2(gpu.allocate(1), pinned, 4, gpu.stream))?;
        action(pinned)?;
        cu!(cuStreamSynchronize(gpu.stream))
    };
    fn overwrite(pinned: *mut u8) -> Outcome<()> {
        // SAFETY: the word is still allocated.
        unsafe { pinned.write(1) };
        Ok(())
    }
    assert_eq!(during_upload(|pinned| cu!(cuCtxSynchronize()).and_then(|()| overwrite(pinned))), Ok(()));
    assert_fails(during_upload(overwrite), "reused before its upload has finished");
    assert_fails(during_upload(|pinned| cu!(cuMemFreeHost(pinned))), "freed while a copy uses it");
}

#[test]
fn a_download_to_pinned_memory_arrives_only_when_waited_for() {
    let gpu = Gpu::new();
    let pinned = pinned_word();
    // SAFETY: the word is allocated until the context ends.
    let value = || unsafe { pinned.cast::<u32>().read() };
    cu!(cuMemcpyDtoHAsync_v2(pinned, gpu.upload(&[7]), 4, gpu.stream)).unwrap();
    assert_ne!(value(), 7);
    cu!(cuEventSynchronize(recorded_event(gpu.stream, 0))).unwrap();
    assert_eq!(value(), 7);
}

#[test]
fn only_finished_and_timed_events_have_an_elapsed_time() {
    let gpu = Gpu::new();
    gpu.upload(&[0]);
    let (timed, untimed) = (recorded_event(gpu.stream, 0), recorded_event(gpu.stream, 2));
    assert_fails(cu!(cuEventElapsedTime(&mut 0.0, timed, timed)), "may not have happened yet");
    cu!(cuCtxSynchronize()).and_then(|()| cu!(cuEventElapsedTime(&mut 0.0, timed, timed))).unwrap();
    assert_fails(cu!(cuEventElapsedTime(&mut 0.0, timed, untimed)), "untimed");
}

/// A buffer of one word from a pool that has just had a larger one back, full of values.
fn recycled(gpu: &Gpu) -> u64 {
    let (mut pool, mut address) = (0, 0);
    cu!(cuMemPoolCreate(&mut pool, &[1, 0, 1, 0])).unwrap();
    cu!(cuMemAllocFromPoolAsync(&mut address, 64, pool, gpu.stream)).unwrap();
    cu!(cuMemsetD8Async(address, 1, 64, gpu.stream)).and_then(|()| cu!(cuMemFreeAsync(address, gpu.stream))).unwrap();
    cu!(cuMemAllocFromPoolAsync(&mut address, 4, pool, gpu.stream)).unwrap();
    address
}

#[test]
fn a_buffer_from_a_pool_has_no_values_its_own_bounds_and_its_place_in_a_stream() {
    let with_buffer = |action: fn(&Gpu, u64) -> Outcome<()>| {
        let gpu = Gpu::new();
        action(&gpu, recycled(&gpu))
    };
    assert_eq!(with_buffer(|gpu, address| cu!(cuMemsetD8Async(address, 0, 4, gpu.stream))), Ok(()));
    assert_fails(with_buffer(|gpu, address| gpu.launch(INCREMENT, 1, 1, address)), "uninitialised");
    assert_fails(with_buffer(|gpu, address| cu!(cuMemsetD8Async(address, 0, 8, gpu.stream))), "out of bounds");
    assert_fails(with_buffer(|_, address| cu!(cuMemsetD8Async(address, 0, 4, new_stream()))), "no event to order them");
}

#[test]
fn a_capture_elsewhere_forbids_waiting_unless_relaxed_and_for_the_context_always() {
    let gpu = Gpu::new();
    set(c"STANDIN_CAPTURE", true);
    assert_fails(cu!(cuStreamSynchronize(gpu.stream)), "spoils");
    cu!(cuThreadExchangeStreamCaptureMode(&mut 2)).and_then(|()| cu!(cuStreamSynchronize(gpu.stream))).unwrap();
    assert_fails(cu!(cuCtxSynchronize()), "spoils");
}
