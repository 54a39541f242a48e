use std::process::ExitCode;

use matchmaker::cli::{Allocator, Cli};

#[global_allocator]
static ALLOCATOR: Allocator = Allocator;

fn main() -> ExitCode {
    // HDF5 does not pass our wish for no file locks on to the files that one file links to.
    if std::env::var_os("HDF5_USE_FILE_LOCKING").is_none() {
        // SAFETY: there is no other thread yet.
        unsafe { std::env::set_var("HDF5_USE_FILE_LOCKING", "0") };
    }
    Cli::from_arguments().run()
}
