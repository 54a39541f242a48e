//! The one error type: what went wrong, where, and what to do about it.

use std::io::ErrorKind;
use std::path::Path;

use super::text::printable;

/// A failure, worded for the user: the file concerned, the cause and the remedy. It is one line, with any
/// control characters escaped.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    message: String,
}

/// The result of anything that can meet bad input or a failing device.
pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    /// `cause` and `remedy` are clauses with no capital and no full stop.
    pub(crate) fn new(cause: impl std::fmt::Display, remedy: impl std::fmt::Display) -> Self {
        Self { message: printable(&format!("{cause}; {remedy}")) }
    }

    pub(crate) fn in_file(path: &Path, cause: impl std::fmt::Display, remedy: impl std::fmt::Display) -> Self {
        Self::new(cause, remedy).about(path)
    }

    /// `action` completes "cannot ...", as in "read the header".
    pub(crate) fn io(path: &Path, action: &str, error: &std::io::Error) -> Self {
        let remedy = match error.kind() {
            ErrorKind::NotFound => "check the path, and that its folder exists",
            ErrorKind::PermissionDenied | ErrorKind::ReadOnlyFilesystem => "check the permissions, or use another path",
            ErrorKind::StorageFull | ErrorKind::QuotaExceeded | ErrorKind::FileTooLarge => {
                "free some space, or write to another disk"
            }
            ErrorKind::OutOfMemory => "the run is out of memory: raise its limit, or use more nodes",
            ErrorKind::UnexpectedEof => "the file is cut short: copy it again",
            _ => "check the path and the disk",
        };
        Self::in_file(path, format!("cannot {action}: {error}"), remedy)
    }

    /// For a build without the Cargo feature that `what` needs.
    #[cfg(not(all(feature = "mpi", feature = "fits", feature = "hdf5")))]
    pub(crate) fn missing_feature(feature: &str, what: &str) -> Self {
        Self::new(
            format!("{what} needs the `{feature}` feature, which this build lacks"),
            format!("install again with `--features {feature}`"),
        )
    }

    /// Names the file that an error from a lower layer concerns.
    pub(crate) fn about(self, path: &Path) -> Self {
        Self { message: printable(&format!("{}: {}", path.display(), self.message)) }
    }

    /// An error that another rank has already worded.
    pub(crate) fn relayed(message: String) -> Self {
        Self { message }
    }
}

impl std::fmt::Display for Error {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(&self.message)
    }
}

impl std::error::Error for Error {}
