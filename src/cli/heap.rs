//! Tunes the GNU C library's heap. The settings are the whole process's, so the library leaves them to its caller.

pub use platform::*;

#[cfg(all(target_os = "linux", target_env = "gnu"))]
mod platform {
    use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

    use crate::ground::system::limits;
    use crate::ground::system::memory::MOST_IN_THE_HEAP;

    /// Where the heap that should be on huge pages starts, or 0, and where it ended when the system was last told.
    static START: AtomicUsize = AtomicUsize::new(0);
    static END: AtomicUsize = AtomicUsize::new(0);
    /// The largest of any system.
    const PAGE: usize = 64 << 10;
    /// Smaller blocks seldom move the end, and a large one soon follows.
    const LEAST_TO_CHECK: usize = 4 << 10;

    /// Each batch of subhalos needs the arrays that the last one freed, and faults on fresh small pages would be a
    /// quarter of the host's time beside a GPU. So the heap keeps them, and grows by enough to be on huge pages.
    pub fn keep_freed_arrays() {
        // What a heap holds in reserve would count against a limit.
        if !limits::of_process().is_empty() {
            return;
        }
        set(libc::M_MMAP_THRESHOLD, MOST_IN_THE_HEAP as libc::c_int);
        set(libc::M_TRIM_THRESHOLD, 256 << 20);
        START.store(end_of_heap().next_multiple_of(PAGE), Relaxed);
        // The allocation that moves the end touches a few pages before we can advise, so the first step is a long one.
        set(libc::M_TOP_PAD, 48 << 20);
        drop(std::hint::black_box(Vec::<u8>::with_capacity(1 << 20)));
        set(libc::M_TOP_PAD, 8 << 20);
    }

    /// Each step of a history has arrays of other sizes, so keeping them would add a tenth to a small rank's memory.
    #[cfg(feature = "hdf5")]
    pub fn return_freed_arrays() {
        set(libc::M_MMAP_THRESHOLD, 1 << 20);
        set(libc::M_TRIM_THRESHOLD, 4 << 20);
    }

    /// What is added to the heap does not inherit the wish for huge pages.
    #[inline]
    pub fn after_allocating(bytes: usize) {
        if bytes >= LEAST_TO_CHECK && START.load(Relaxed) != 0 {
            let (start, end) = (START.load(Relaxed), end_of_heap());
            if END.load(Relaxed) != end {
                END.store(end, Relaxed);
                // SAFETY: this advice changes no memory, wherever it falls. A refusal only costs speed.
                unsafe { libc::madvise(start as *mut libc::c_void, end.saturating_sub(start), libc::MADV_HUGEPAGE) };
            }
        }
    }

    fn end_of_heap() -> usize {
        // SAFETY: with no increment, this only reads one word of the C library's.
        unsafe { libc::sbrk(0) as usize }
    }

    fn set(parameter: libc::c_int, value: libc::c_int) {
        // SAFETY: this only sets a limit of the allocator.
        unsafe { libc::mallopt(parameter, value) };
    }
}

#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
mod platform {
    pub fn keep_freed_arrays() {}

    #[cfg(feature = "hdf5")]
    pub fn return_freed_arrays() {}

    pub fn after_allocating(_: usize) {}
}
