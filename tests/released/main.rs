//! The promises of `docs/compatibility.md`, held against releases 0a8b18d and 29869e3. These tests may grow, but never
//! change to suit the program.

mod api;
#[path = "../common/mod.rs"]
mod common;
mod files;
#[cfg(feature = "hdf5")]
mod matching_api;
mod options;
#[cfg(feature = "hdf5")]
mod second;

/// A file that the first release wrote.
fn released(name: &str) -> std::path::PathBuf {
    common::repo("tests/data/released/0a8b18d").join(name)
}

/// A folder in which the sample has the path that it has in a checkout.
fn beside_the_sample() -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    std::os::unix::fs::symlink(common::repo("sample"), folder.path().join("sample")).unwrap();
    folder
}

/// Compiles only if the type has all these traits, and can be shared among threads.
macro_rules! has_traits {
    ($type:ty: $($bounds:tt)*) => {{
        fn check<T: Send + Sync + Unpin + std::panic::UnwindSafe + std::panic::RefUnwindSafe + $($bounds)*>() {}
        check::<$type>();
    }};
}
use has_traits;
