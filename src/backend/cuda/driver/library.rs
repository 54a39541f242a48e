//! Makes cudarc use `libcuda.so.1`, which only a driver installs.
//!
//! cudarc asks the loader for `libcuda.so` first, and cannot be told otherwise. A toolkit's stub on the library path
//! has that name too. But the loader answers with any library that is already loaded under the name, and looks for a
//! symbol in the libraries that one needs. So an empty `libcuda.so` that needs `libcuda.so.1` leads past the stub.

use std::ffi::{CStr, CString, c_void};
use std::io::Write;
use std::os::unix::ffi::OsStrExt;

const DRIVER: &CStr = c"libcuda.so.1";
const TRIED_FIRST: &CStr = c"libcuda.so";

fn open(name: &CStr) -> Option<*mut c_void> {
    // SAFETY: this runs the initialisers of a driver or a stub, which have no preconditions.
    Some(unsafe { libc::dlopen(name.as_ptr(), libc::RTLD_LAZY) }).filter(|handle| !handle.is_null())
}

/// To be called before cudarc loads a library. If it fails, starting the driver reports the stub.
pub fn prefer_the_driver() -> Option<()> {
    let (driver, other) = (open(DRIVER)?, open(TRIED_FIRST)?);
    // SAFETY: the handle is ours, and nothing has been taken from it.
    unsafe { libc::dlclose(other) };
    if other != driver {
        let mut file = tempfile::NamedTempFile::new().ok()?;
        file.write_all(&alias()?).ok()?;
        open(&CString::new(file.path().as_os_str().as_bytes()).ok()?)?;
    }
    Some(())
}

/// A shared object in 64-bit little-endian ELF, which has no code: only its name, and that of the library it needs.
fn alias() -> Option<Vec<u8>> {
    let machine: u64 = match std::env::consts::ARCH {
        "x86_64" => 62,
        "aarch64" => 183,
        _ => return None,
    };
    // Where each part starts, and the tags of the format.
    let [segments, dynamic, symbols, hash, strings]: [u64; 5] = [64, 232, 360, 384, 400];
    let [load, dynamic_segment, stack, read_and_write] = [1, 2, 0x6474_e551, 6 << 32];
    let [needed, hash_table, string_table, symbol_table, string_bytes, symbol_bytes, own_name] =
        [1, 4, 5, 6, 10, 11, 14];

    let names = [b"\0", DRIVER.to_bytes_with_nul(), TRIED_FIRST.to_bytes_with_nul()].concat();
    let size = strings + names.len() as u64;
    let segment =
        |kind: u64, start, bytes, alignment| [kind | read_and_write, start, start, start, bytes, bytes, alignment];
    let words: [&[u64]; 9] = [
        // A shared object of version 1, with a header of 64 bytes, three segments' headers of 56, and no sections.
        &[u64::from_le_bytes(*b"\x7fELF\x02\x01\x01\0"), 0, 3 | machine << 16 | 1 << 32],
        &[0, segments, 0, 64 << 32 | 56 << 48, 3],
        &segment(load, 0, size, 1 << 16),
        &segment(dynamic_segment, dynamic, symbols - dynamic, 8),
        // Without this one the loader would make the stack executable.
        &segment(stack, 0, 0, 8),
        &[needed, 1, own_name, 2 + DRIVER.count_bytes() as u64, hash_table, hash, string_table, strings],
        &[symbol_table, symbols, string_bytes, size - strings, symbol_bytes, hash - symbols, 0, 0],
        // The null symbol, and a hash table of one empty bucket.
        &[0; 3],
        &[1 | 1 << 32, 0],
    ];
    Some(words.concat().into_iter().flat_map(u64::to_le_bytes).chain(names).collect())
}
