//! The `matchmaker` command.

use std::ffi::OsString;
use std::process::ExitCode;

use matchmaker::cli::{Allocator, Cli};
use pyo3::prelude::*;

/// A failure to allocate ends a Rust program in any case. This one says why, and removes unfinished files.
#[global_allocator]
static ALLOCATOR: Allocator = Allocator;

/// Takes over the process's signals, and may end it. Returns the exit status.
#[pyfunction]
pub fn run_command(py: Python<'_>, words: Vec<OsString>) -> u8 {
    py.detach(|| u8::from(Cli::from_words(words).run() != ExitCode::SUCCESS))
}
