//! Ending well where no error can be returned: out of memory, out of threads, or on a signal.

use std::alloc::{GlobalAlloc, Layout, System};
use std::ffi::c_int;
use std::fmt::Arguments;
use std::io::Write;
use std::ptr::null_mut;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

use super::heap;
use crate::ground::files::unfinished;
use crate::ground::system::limits::{self, Bytes};
use crate::{Error, ErrorKind};

const MORE_MEMORY: &str = "allow more memory, or run on more ranks or nodes";

/// The system's allocator, but a failure ends the program with a message.
pub struct Allocator;

// SAFETY: every call goes to `System` unchanged, and a failure ends the process without unwinding.
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promises are those that `System` needs.
        checked(unsafe { System.alloc(layout) }, layout.size())
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as in `alloc`.
        checked(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: as in `alloc`.
        checked(unsafe { System.realloc(block, layout, size) }, size)
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: as in `alloc`.
        unsafe { System.dealloc(block, layout) }
    }
}

#[inline]
fn checked(block: *mut u8, size: usize) -> *mut u8 {
    if block.is_null() {
        give_up(format_args!("out of memory: cannot get {} more", Bytes(size as u64)), MORE_MEMORY);
    }
    heap::after_allocating(size);
    block
}

/// Allocates nothing, until it has MPI stop the other ranks.
#[cold]
fn give_up(cause: Arguments<'_>, remedy: &str) -> ! {
    static ENDING: AtomicBool = AtomicBool::new(false);
    while ENDING.swap(true, Ordering::AcqRel) {
        std::thread::sleep(std::time::Duration::from_secs(1));
    }
    let mut line = std::io::Cursor::new([0; 1024]);
    // SAFETY: asking about a descriptor touches no memory.
    let clear_progress_bar = if unsafe { libc::isatty(libc::STDERR_FILENO) } == 1 { "\r\x1b[K" } else { "" };
    let _ = limits::with_need(|need| {
        writeln!(line, "{clear_progress_bar}error: {cause}{}{need}; {remedy}", if need.is_empty() { "" } else { "; " })
    });
    unfinished::remove_all();
    // SAFETY: the bytes up to the cursor are in the array.
    unsafe { libc::write(libc::STDERR_FILENO, line.get_ref().as_ptr().cast(), line.position() as usize) };
    #[cfg(feature = "mpi")]
    crate::comm::abort_all_ranks();
    // SAFETY: ending at once runs nothing that could want a lock.
    unsafe { libc::_exit(1) }
}

pub fn install() {
    let own_limits = limits::of_process();
    if let Some(limit) = own_limits.first() {
        limits::note_need(limit.to_string());
        report_crashes_for_want_of_memory();
        // Each further arena would set 64 MB of the address space aside.
        #[cfg(all(target_os = "linux", target_env = "gnu"))]
        // SAFETY: this only tunes the allocator, and no other thread runs yet.
        unsafe {
            libc::mallopt(libc::M_ARENA_MAX, 1);
        }
    }
    report_threads_that_cannot_start();
    for signal in [libc::SIGHUP, libc::SIGINT, libc::SIGTERM] {
        // SAFETY: the handler makes only calls that are safe in one. A signal that was ignored, as by nohup, stays so.
        unsafe {
            if libc::signal(signal, tidy_and_end as extern "C" fn(c_int) as libc::sighandler_t) == libc::SIG_IGN {
                libc::signal(signal, libc::SIG_IGN);
            }
        }
    }
}

/// A C library's failure to allocate reaches us as text, under whatever blame its caller gave it.
pub fn reworded_if_out_of_memory(error: &Error) -> Option<Error> {
    // The last is what HDF5 leaves when it has no memory for its own message.
    const SIGNS: [&str; 5] = [
        "memory allocation failed",
        "can't allocate",
        "unable to allocate",
        "Cannot allocate memory",
        "unknown library error",
    ];
    let text = error.to_string();
    let need = limits::with_need(|need| if need.is_empty() { String::new() } else { format!("; {need}") });
    // Without a limit the system grants what is reasonable, so the request came from a damaged file.
    let is_relayed = !limits::of_process().is_empty() && SIGNS.iter().any(|sign| text.contains(sign));
    let cause = text.rsplit_once("; ").map_or(text.as_str(), |(cause, _remedy)| cause);
    is_relayed
        .then(|| Error::new(format!("out of memory ({cause}){need}"), MORE_MEMORY).of_kind(ErrorKind::OutOfMemory))
}

const CRASHES: [c_int; 2] = [libc::SIGSEGV, libc::SIGABRT];
static EARLIER_ACTIONS: OnceLock<[libc::sigaction; 2]> = OnceLock::new();

/// The HDF5 library does not check all its allocations, and a stack that cannot grow is a fault too.
fn report_crashes_for_want_of_memory() {
    let replace = |signal| {
        // SAFETY: all zeros is a valid action, both pointers are to live ones, and the handler is safe as one.
        unsafe {
            let [mut action, mut earlier]: [libc::sigaction; 2] = std::mem::zeroed();
            action.sa_sigaction = explain_crash as extern "C" fn(c_int) as libc::sighandler_t;
            action.sa_flags = libc::SA_ONSTACK;
            libc::sigaction(signal, &action, &mut earlier);
            earlier
        }
    };
    EARLIER_ACTIONS.get_or_init(|| CRASHES.map(replace));
}

extern "C" fn explain_crash(signal: c_int) {
    const TRIAL_BYTES: usize = 2 << 20;
    let (access, kind) = (libc::PROT_READ | libc::PROT_WRITE, libc::MAP_PRIVATE | libc::MAP_ANONYMOUS);
    let was_refused = std::io::Error::last_os_error().raw_os_error() == Some(libc::ENOMEM);
    // SAFETY: a new anonymous mapping overlaps nothing.
    if was_refused || unsafe { libc::mmap(null_mut(), TRIAL_BYTES, access, kind, -1, 0) } == libc::MAP_FAILED {
        give_up(format_args!("out of memory, within a library"), MORE_MEMORY);
    }
    // Any other crash happens again on return, and then takes its usual course.
    let earlier = CRASHES.iter().zip(EARLIER_ACTIONS.get().into_iter().flatten()).find(|(crash, _)| **crash == signal);
    // SAFETY: the action is the one that the system gave for this signal, or the default.
    unsafe {
        match earlier {
            Some((_, action)) => _ = libc::sigaction(signal, action, null_mut()),
            None => _ = libc::signal(signal, libc::SIG_DFL),
        }
    }
}

/// The standard library, and rayon when it starts its own pool, have no other way to say so than a panic.
fn report_threads_that_cannot_start() {
    const SIGNS: [&str; 3] = ["failed to spawn thread", "ThreadPoolBuildError", "alternative stack"];
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        let payload = panic.payload();
        let text = payload.downcast_ref::<String>().map(String::as_str).or(payload.downcast_ref::<&str>().copied());
        if text.is_some_and(|text| SIGNS.iter().any(|sign| text.contains(sign))) {
            let remedy = "use fewer threads, or raise the limit on processes (ulimit -u) or on memory";
            give_up(format_args!("cannot start a thread, which needs about 2 MB of memory"), remedy);
        }
        report(panic);
    }));
}

extern "C" fn tidy_and_end(signal: c_int) {
    unfinished::remove_all();
    // SAFETY: both calls are safe in a handler. The signal then ends the process as it would have.
    unsafe {
        libc::signal(signal, libc::SIG_DFL);
        libc::raise(signal);
    }
}
