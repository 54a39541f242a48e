//! The backend beside other users of its device and its context.

use super::tests::{counted, on_standin, set};
use super::{Case, CudaBackend, kernels};
use crate::backend::Backend;
use crate::backend::sizes::{BLOCK, WARP};

const MEMORY: usize = 1 << 20;

fn free_bytes(backend: &CudaBackend) -> usize {
    backend.device.memory().unwrap().0
}

#[test]
fn opening_searching_and_closing_leave_the_context_the_profiler_and_a_capture_alone() {
    drop(on_standin());
    let file = tempfile::NamedTempFile::new().unwrap();
    set("STANDIN_COUNTS", file.path().display());
    set("STANDIN_CAPTURE", true);
    drop(CudaBackend::open(0).unwrap());
    let counts: standin::Counts = serde_json::from_reader(&file).unwrap();
    assert_eq!((counts.context_waits, counts.profiler_starts, counts.timing_events), (0, 0, 0));
    assert_eq!(counts.leaked_bytes, 0);
    assert!(counts.buffers > 100 && counts.allocations < counts.buffers / 3, "{counts:#?}");
}

#[test]
fn a_repeated_search_takes_no_new_memory_unless_there_are_no_pools() {
    let Case { particles, linking, .. } = Case::halo(300);
    let allocations = |repeats| {
        counted(|backend| (0..repeats).for_each(|_| drop(backend.link(&particles.positions, linking).unwrap())))
            .allocations
    };
    assert_eq!(allocations(3), allocations(1));
    set("STANDIN_POOLS", false);
    // The two stencils stay from the first search on.
    assert_eq!(allocations(3) - 2, 3 * (allocations(1) - 2));
}

#[test]
fn a_refusal_frees_what_was_dropped_and_then_the_oldest_that_is_kept() {
    set("STANDIN_MEMORY", MEMORY);
    for has_pools in [true, false] {
        set("STANDIN_POOLS", has_pools);
        set("STANDIN_TAKEN", 0);
        let (device, owner) = (on_standin().device, Default::default());
        let tenth = || device.zeros::<u32>(MEMORY / 40);
        let is_kept = |kind| device.keep::<super::driver::Buffer<u32>>(&owner, kind, || Err(crate::Error::new("", "")));
        ["older", "newer"].into_iter().for_each(|kind| drop(device.keep(&owner, kind, tenth).unwrap()));
        drop(tenth().unwrap());
        set("STANDIN_TAKEN", MEMORY * 13 / 20);

        let _first = tenth().unwrap();
        assert!(is_kept("older").is_ok() && is_kept("newer").is_ok());
        let _second = tenth().unwrap();
        assert!(is_kept("older").is_err() && is_kept("newer").is_ok());
    }
}

#[test]
fn a_passing_refusal_is_waited_out() {
    let counts = counted(|backend| {
        set("STANDIN_REFUSALS", 3);
        assert_eq!(backend.device.download(&backend.device.upload(&[7u32]).unwrap(), 0..1).unwrap(), [7]);
    });
    assert_eq!(counts.refused_allocations, 3);
}

#[test]
fn each_library_call_fits_the_memory_that_is_free_then_and_holds_none_after() {
    set("STANDIN_MEMORY", MEMORY);
    let mut backend = on_standin();
    let Case { particles, linking, .. } = Case::halo(300);
    backend.link(&particles.positions, linking).unwrap();
    assert!(free_bytes(&backend) < MEMORY);
    backend.vacate().unwrap();
    assert_eq!(free_bytes(&backend), MEMORY);

    // Pairs along a diagonal. All at once they would need more than is left.
    let mut finder = crate::Finder::new(crate::BackendChoice::Cuda).unwrap();
    let positions: Vec<[f32; 3]> = (0..4000).map(|index| [(index / 2) as f32; 3]).collect();
    set("STANDIN_TAKEN", MEMORY - 150_000);
    assert!(finder.groups(&positions, 2000.0, 0.5).unwrap().into_iter().eq((0..4000).map(|index| index & !1)));
    set("STANDIN_TAKEN", MEMORY - 40_000);
    let message = finder.groups(&positions, 2000.0, 0.5).unwrap_err().to_string();
    assert!(message.contains("only 40000 bytes of memory free"), "{message}");
}

#[test]
fn slices_keep_a_search_within_a_watchdog_that_one_launch_would_exceed() {
    let Case { particles, linking, .. } = Case::halo(6000);
    let link = |backend: &mut CudaBackend, widest_slice| {
        backend.device.widest_slice = widest_slice;
        backend.link(&particles.positions, linking)
    };
    let whole = counted(|backend| drop(link(backend, usize::MAX).unwrap())).kernels["link_all"];
    assert_eq!(whole.launches, 1);
    set("STANDIN_WATCHDOG", whole.largest_launch / 2);
    link(&mut on_standin(), 2).unwrap();
    let message = link(&mut on_standin(), usize::MAX).unwrap_err().to_string();
    assert!(message.contains("CUDA_ERROR_LAUNCH_TIMEOUT") && message.contains("drives a display"), "{message}");
}

/// A launch is bounded only if its warps are, so they are held to the figures that the slices are sized by.
#[test]
fn the_long_kernels_are_sliced_and_their_mean_warps_are_within_their_allowances() {
    let counts = counted(|backend| {
        backend.device.widest_slice = 1;
        backend.check(&Case::halo(3000)).unwrap();
    });
    for (name, kernel) in &counts.kernels {
        match kernels::ALLOWANCES.iter().find(|(sliced, _)| sliced == name) {
            Some((_, allowance)) => {
                let warps = kernel.launches * (BLOCK / WARP) as u64;
                assert!(kernel.warp_instructions <= warps * allowance, "{name}: {kernel:?}");
            }
            // The host gives `sum_listed` a bounded number of warps.
            None => assert!(kernel.longest_warp < 2000 || name == "sum_listed", "{name} is not sliced: {kernel:?}"),
        }
    }
}
