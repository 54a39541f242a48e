//! File locks. The HDF5 library takes one even to read, and gives up on the many parallel file systems that have none.
//!
//! So the library is told to take none, and the one use of a reader's lock is served here: to keep from a file that is
//! still being written. Our own files need none, since they are written under a private name.

use std::fs::{File, TryLockError};
use std::path::Path;

use crate::{Error, Result};

/// Where this is set, the library follows it. The binary sets it to 0, which to the library means the same as FALSE.
const SETTING: &str = "HDF5_USE_FILE_LOCKING";

/// For opening or creating a file without a lock.
pub fn options() -> hdf5::FileBuilder {
    let mut options = hdf5::File::with_options();
    options.with_fapl(|access| {
        #[cfg(hdf5_lock_property)]
        access.file_locking(false);
        access
    });
    options
}

/// The library opens a virtual dataset's sources in its own way, and reads zeros from one that it cannot lock.
pub fn check_library_can_open(path: &Path) -> Result<()> {
    let lacks_locks = File::open(path).is_ok_and(|file| matches!(probe(&file), Err(TryLockError::Error(_))));
    if lacks_locks && hdf5::File::open(path).is_err_and(|error| is_about_lock(&error)) {
        return Err(cannot_lock(path));
    }
    Ok(())
}

pub fn is_about_lock(error: &hdf5::Error) -> bool {
    error.to_string().contains("unable to lock")
}

pub fn cannot_lock(path: &Path) -> Error {
    Error::in_file(path, "the HDF5 library cannot lock the file", format!("set {SETTING}=FALSE"))
}

pub fn check_not_being_written(file: &File, path: &Path) -> Result<()> {
    if std::env::var(SETTING).is_ok_and(|value| value == "FALSE") {
        return Ok(());
    }
    if let Err(TryLockError::WouldBlock) = probe(file) {
        let remedy = format!("wait until it is done or, to read it all the same, set {SETTING}=FALSE");
        return Err(Error::in_file(path, "another program has the file open for writing", remedy));
    }
    Ok(())
}

/// A child process that is forked meanwhile would keep the lock alive, were it left to the file's closing.
fn probe(file: &File) -> std::result::Result<(), TryLockError> {
    file.try_lock_shared()?;
    file.unlock().map_err(TryLockError::Error)
}
