//! The CFITSIO calls that the `fitsio` crate lacks, or wraps with a panic on column types that it does not know.

use std::ffi::{CStr, CString, c_char, c_int};
use std::os::fd::AsRawFd;
use std::ptr::null_mut;
use std::sync::{Mutex, MutexGuard, PoisonError};

use fitsio::errors::{Result, check_status};
use fitsio::{FileOpenMode, FitsFile, sys};

/// To be held while a file is open: CFITSIO is safe for threads only if it was built to be.
pub fn lock() -> MutexGuard<'static, ()> {
    static LIBRARY: Mutex<()> = Mutex::new(());
    LIBRARY.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Runs a CFITSIO routine with a fresh status.
fn call(routine: impl FnOnce(&mut c_int) -> c_int) -> Result<()> {
    let mut status = 0;
    routine(&mut status);
    check_status(status)
}

/// Opens a file by its descriptor. CFITSIO would take brackets, `!` or leading spaces in its name for instructions.
pub fn open(file: &std::fs::File) -> Result<FitsFile> {
    let name = CString::new(format!("/dev/fd/{}", file.as_raw_fd()))?;
    let mut handle = null_mut();
    // SAFETY: `name` ends with a NUL, and the other pointers are to live values.
    call(|status| unsafe { sys::ffdkopn(&mut handle, name.as_ptr(), FileOpenMode::READONLY as c_int, status) })?;
    // SAFETY: the handle has just been opened in this mode, and has no other owner.
    unsafe { FitsFile::from_raw(handle, FileOpenMode::READONLY) }
}

/// Adds an empty binary table. A column is a name, a type code and a unit.
pub fn create_table(file: &mut FitsFile, columns: &[[&str; 3]]) -> Result<()> {
    let strings = columns.as_flattened().iter().map(|&text| Ok(CString::new(text)?)).collect::<Result<Vec<_>>>()?;
    let [mut names, mut types, mut units] = [0, 1, 2].map(|field| -> Vec<*mut c_char> {
        strings.iter().skip(field).step_by(3).map(|text| text.as_ptr().cast_mut()).collect()
    });
    let (names, types, units) = (names.as_mut_ptr(), types.as_mut_ptr(), units.as_mut_ptr());
    let (kind, count) = (sys::BINARY_TBL as c_int, columns.len() as c_int);
    // SAFETY: each array holds `count` strings that outlive the call, which only reads them. The table needs no name.
    call(|status| unsafe { sys::ffcrtb(file.as_raw(), kind, 0, count, names, types, units, null_mut(), status) })
}

/// Writes a keyword with 15 significant digits, where `fitsio` would keep 10.
pub fn write_real(file: &mut FitsFile, name: &str, value: f64, comment: &str) -> Result<()> {
    let (name, comment) = (CString::new(name)?, CString::new(comment)?);
    // SAFETY: the file is open, and the strings end with a NUL.
    call(|status| unsafe { sys::ffpkyd(file.as_raw(), name.as_ptr(), value, -15, comment.as_ptr(), status) })
}

/// Changes the row count in the current table's header, and nothing else.
pub fn declare_rows(file: &mut FitsFile, rows: u64) -> Result<()> {
    let same_comment = c"&".as_ptr();
    // SAFETY: the file is open, and the strings end with a NUL.
    call(|status| unsafe { sys::ffmkyj(file.as_raw(), c"NAXIS2".as_ptr(), rows as i64, same_comment, status) })
}

/// The cards of the current header, `END` included.
pub fn cards(file: &mut FitsFile) -> Result<Vec<u8>> {
    let (mut text, mut count) = (null_mut(), 0);
    // SAFETY: the file is open, the list of cards to leave out is empty, and the rest point to live values.
    call(|status| unsafe { sys::ffhdr2str(file.as_raw(), 0, null_mut(), 0, &mut text, &mut count, status) })?;
    // SAFETY: on success `text` is a string with a NUL at its end.
    let cards = unsafe { CStr::from_ptr(text) }.to_bytes().to_vec();
    // SAFETY: CFITSIO allocated `text`, which is not used again.
    call(|status| unsafe { sys::fffree(text.cast(), status) })?;
    Ok(cards)
}

/// Makes the first extension the current one.
pub fn go_to_table(file: &mut FitsFile) -> Result<()> {
    let mut kind = 0;
    // SAFETY: the file is open, and the rest point to live values.
    call(|status| unsafe { sys::ffmahd(file.as_raw(), 2, &mut kind, status) })
}

/// A numeric keyword of the current header.
pub fn read_number(file: &mut FitsFile, name: &str) -> Result<f64> {
    let (name, mut value) = (CString::new(name)?, 0.0);
    // SAFETY: the file is open, `name` ends with a NUL, and a null pointer declines the comment.
    call(|status| unsafe { sys::ffgkyd(file.as_raw(), name.as_ptr(), &mut value, null_mut(), status) })?;
    Ok(value)
}

/// The number of the current table's column of this name, if it holds one value a row.
pub fn find_column(file: &mut FitsFile, name: &str) -> Option<c_int> {
    let (name, mut column) = (CString::new(name).ok()?, 0);
    let (mut kind, mut repeat, mut width) = (0, 0, 0);
    // SAFETY: the file is open, `name` ends with a NUL and is only read, and the rest point to live values.
    let found = call(|status| unsafe {
        sys::ffgcno(file.as_raw(), sys::CASEINSEN as c_int, name.as_ptr().cast_mut(), &mut column, status);
        sys::ffgtclll(file.as_raw(), column, &mut kind, &mut repeat, &mut width, status)
    });
    (found.is_ok() && repeat == 1).then_some(column)
}

/// Fills `values` from a column of any numeric type. Rows count from 0.
pub fn read_column(file: &mut FitsFile, column: c_int, first_row: usize, values: &mut [f64]) -> Result<()> {
    let (row, count, mut any_null) = (first_row as i64 + 1, values.len() as i64, 0);
    let values = values.as_mut_ptr();
    // SAFETY: the file is open, and `values` has room for `count` doubles.
    call(|status| unsafe { sys::ffgcvd(file.as_raw(), column, row, 1, count, 0.0, values, &mut any_null, status) })
}

/// The offset at which the current table's rows begin.
pub fn data_start(file: &mut FitsFile) -> Result<u64> {
    let (mut header, mut data, mut end) = (0, 0, 0);
    // SAFETY: the file is open, and the rest point to live values.
    call(|status| unsafe { sys::ffghadll(file.as_raw(), &mut header, &mut data, &mut end, status) })?;
    Ok(data as u64)
}

/// CFITSIO's own words for a failure.
pub fn describe(error: &fitsio::errors::Error) -> String {
    match error {
        fitsio::errors::Error::Fits(error) => error.message.clone(),
        other => other.to_string(),
    }
}
