//! The threads of the commands that run in one process.

use std::num::NonZeroUsize;

use crate::{Error, Result};

pub fn thread_pool(threads: Option<NonZeroUsize>) -> Result<rayon::ThreadPool> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.map_or(0, NonZeroUsize::get)).build();
    pool.map_err(|error| Error::new(format!("cannot start the threads: {error}"), "lower --threads"))
}
