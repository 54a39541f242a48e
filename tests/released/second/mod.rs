//! What release 29869e3 added: subhalos, trees, and whole catalogues in memory.

mod api;
mod files;

/// A file that the release wrote.
fn released(name: &str) -> std::path::PathBuf {
    crate::common::repo("tests/data/released/29869e3").join(name)
}
