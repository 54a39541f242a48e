//! The one error type: what went wrong, where, and what to do about it.

use std::io;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::text::printable;

/// A failure, worded for the user: the file concerned, the cause and the remedy. It is one line, with any
/// control characters escaped.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    message: String,
    kind: ErrorKind,
    os_code: Option<i32>,
}

/// What sort of failure an [`Error`] is. A later version may give a narrower kind where this one gives `Invalid`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A setting, an array or a file that cannot be used as it is.
    Invalid,
    /// A setting whose name is not known.
    UnknownKey,
    /// A file or folder that is not there.
    NotFound,
    /// A file that is cut short, or that contradicts itself.
    Damaged,
    /// The system refused to read or write.
    Io,
    /// The work cannot fit in the memory that it may have.
    OutOfMemory,
    /// A GPU or its driver is missing or has failed. The CPU can do the same work.
    Device,
    /// A GPU has given a result that is impossible, or is not the CPU's.
    WrongAnswer,
    /// This build lacks the Cargo feature.
    MissingFeature,
    /// An [`Interrupt`](crate::Interrupt) was raised.
    Interrupted,
}

/// The result of anything that can meet bad input or a failing device.
pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    /// What sort of failure this is.
    ///
    /// ```
    /// use matchmaker::{ErrorKind, Snapshot};
    ///
    /// assert_eq!(Snapshot::read("no/such/snapshot", 1).unwrap_err().kind(), ErrorKind::NotFound);
    /// ```
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The system's `errno`, if a call to it failed.
    pub fn raw_os_error(&self) -> Option<i32> {
        self.os_code
    }

    /// `cause` and `remedy` are clauses with no capital and no full stop. The kind is `Invalid`.
    pub(crate) fn new(cause: impl std::fmt::Display, remedy: impl std::fmt::Display) -> Self {
        Self { message: printable(&format!("{cause}; {remedy}")), kind: ErrorKind::Invalid, os_code: None }
    }

    pub(crate) fn of_device(cause: impl std::fmt::Display, remedy: impl std::fmt::Display) -> Self {
        Self::new(cause, remedy).of_kind(ErrorKind::Device)
    }

    pub(crate) fn of_kind(self, kind: ErrorKind) -> Self {
        Self { kind, ..self }
    }

    pub(crate) fn in_file(path: &Path, cause: impl std::fmt::Display, remedy: impl std::fmt::Display) -> Self {
        Self::new(cause, remedy).about(path)
    }

    pub(crate) fn damaged(path: &Path, cause: impl std::fmt::Display, remedy: impl std::fmt::Display) -> Self {
        Self::in_file(path, cause, remedy).of_kind(ErrorKind::Damaged)
    }

    /// `action` completes "cannot ...", as in "read the header".
    pub(crate) fn io(path: &Path, action: &str, error: &io::Error) -> Self {
        use io::ErrorKind::*;
        let (kind, remedy) = match error.kind() {
            NotFound => (ErrorKind::NotFound, "check the path, and that its folder exists"),
            PermissionDenied | ReadOnlyFilesystem => (ErrorKind::Io, "check the permissions, or use another path"),
            StorageFull | QuotaExceeded | FileTooLarge => (ErrorKind::Io, "free some space, or write to another disk"),
            OutOfMemory => (ErrorKind::OutOfMemory, "the run is out of memory: raise its limit, or use more nodes"),
            UnexpectedEof => (ErrorKind::Damaged, "the file is cut short: copy it again"),
            InvalidInput | InvalidData => (ErrorKind::Invalid, "check the path and the disk"),
            _ => (ErrorKind::Io, "check the path and the disk"),
        };
        Self { kind, os_code: error.raw_os_error(), ..Self::in_file(path, format!("cannot {action}: {error}"), remedy) }
    }

    /// For a build without the Cargo feature that `what` needs.
    #[cfg(not(all(feature = "mpi", feature = "fits", feature = "hdf5")))]
    pub(crate) fn missing_feature(feature: &str, what: &str) -> Self {
        Self::new(
            format!("{what} needs the `{feature}` feature, which this build lacks"),
            format!("install again with `--features {feature}`"),
        )
        .of_kind(ErrorKind::MissingFeature)
    }

    /// Names the file that an error from a lower layer concerns.
    pub(crate) fn about(self, path: &Path) -> Self {
        Self { message: printable(&format!("{}: {}", path.display(), self.message)), ..self }
    }

    /// For keeping or sending. [`Error::decoded`] undoes it.
    pub(crate) fn encoded(&self) -> String {
        serde_json::to_string(&(&self.message, self.kind, self.os_code)).expect("an error is plain data")
    }

    pub(crate) fn decoded(text: &str) -> Self {
        let (message, kind, os_code) = serde_json::from_str(text).expect("every rank runs the same program");
        Self { message, kind, os_code }
    }
}

impl std::fmt::Display for Error {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(&self.message)
    }
}

impl std::error::Error for Error {}
