//! File locks. The HDF5 library takes one even to read, and gives up on the many parallel file systems that have none.
//!
//! So the library is told to take none, and the one use of a reader's lock is served here: to keep from a file that is
//! still being written. Our own files need none, since they are written under a private name.

use std::fs::{File, TryLockError};
use std::path::Path;

use crate::{Error, Result};

/// Where the user sets this, the library follows it.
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

pub fn check_not_being_written(file: &File, path: &Path) -> Result<()> {
    if std::env::var(SETTING).is_ok_and(|value| value == "FALSE" || value == "0") {
        return Ok(());
    }
    match file.try_lock_shared() {
        Err(TryLockError::WouldBlock) => Err(Error::in_file(
            path,
            "another program has the file open for writing",
            format!("wait until it is done or, to read it all the same, set {SETTING}=FALSE"),
        )),
        // A child process that is forked meanwhile would keep the lock alive, were it left to the file's closing.
        Ok(()) => file.unlock().or(Ok(())),
        Err(TryLockError::Error(_)) => Ok(()),
    }
}
