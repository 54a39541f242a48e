//! The files that must go if the process ends without unwinding: in a signal handler, or out of memory.

use std::ffi::{CString, c_char};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::ptr::null_mut;
use std::sync::atomic::{AtomicPtr, Ordering};

/// Each is null, or a path from [`CString::into_raw`] that belongs to whoever swaps it out.
static PATHS: [AtomicPtr<c_char>; 256] = [const { AtomicPtr::new(null_mut()) }; 256];

/// A file's place in the list, for as long as this lives. A file that finds the list full is left out.
pub struct Unfinished(Option<&'static AtomicPtr<c_char>>);

impl Unfinished {
    pub fn new(path: &Path) -> Self {
        let Ok(path) = CString::new(path.as_os_str().as_bytes()) else { return Self(None) };
        let path = path.into_raw();
        let claim = |slot: &&AtomicPtr<c_char>| {
            slot.compare_exchange(null_mut(), path, Ordering::AcqRel, Ordering::Relaxed).is_ok()
        };
        let slot = PATHS.iter().find(claim);
        if slot.is_none() {
            // SAFETY: the pointer is from `into_raw`, and was not shared.
            drop(unsafe { CString::from_raw(path) });
        }
        Self(slot)
    }
}

impl Drop for Unfinished {
    fn drop(&mut self) {
        let path = self.0.map_or(null_mut(), |slot| slot.swap(null_mut(), Ordering::AcqRel));
        if !path.is_null() {
            // SAFETY: the pointer is from `into_raw`, and the swap made this its only owner.
            drop(unsafe { CString::from_raw(path) });
        }
    }
}

/// For a process that is about to end. It neither allocates nor locks.
pub fn remove_all() {
    for path in PATHS.iter().map(|slot| slot.swap(null_mut(), Ordering::AcqRel)).filter(|path| !path.is_null()) {
        // SAFETY: the swap made this the only owner of a string that ends with a NUL. It is never freed.
        unsafe { libc::unlink(path) };
    }
}
