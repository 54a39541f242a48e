//! `matchmaker._native`, the private extension module of the Python package. `_native.pyi` describes it.
//!
//! The package hands it clean arrays, and wraps what it returns.

mod arrays;
mod catalogue;
mod command;
mod devices;
mod dlpack;
mod errors;
mod finding;
mod history;
mod logging;
mod matching;
mod on_device;
mod ranks;
mod trees;
mod worker;

/// The compiled part of matchmaker.
#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::{
        catalogue::{Catalogue, read_catalogue},
        command::run_command,
        devices::{free_gpu_memory, wait_for_gpu},
        dlpack::Lent,
        finding::{Options, find, find_halos, fof, read_snapshot},
        history::{follow_history, read_tracks},
        matching::{Matches, match_runs, write_matches},
        on_device::{Borrowed, Labels, Stream},
        trees::{Trees, build_trees},
        worker::wait_for_workers,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
