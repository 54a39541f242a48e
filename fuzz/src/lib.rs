//! The snapshot and parameter parsers, compiled from their sources since they are private to the main crate.
#![allow(dead_code, unused_imports, reason = "the targets use only part of each module")]

#[path = "../../src/catalogue/header.rs"]
mod catalogue;
#[path = "../../src/ground/mod.rs"]
mod ground;
#[path = "../../src/params/mod.rs"]
pub mod params;
#[path = "../../src/snapshot/mod.rs"]
pub mod snapshot;

use std::path::PathBuf;
use std::sync::LazyLock;

use ground::error::{Error, Result};

/// Writes a file into this process's scratch folder.
pub fn saved(name: &str, bytes: &[u8]) -> PathBuf {
    static FOLDER: LazyLock<tempfile::TempDir> = LazyLock::new(|| tempfile::tempdir().unwrap());
    let path = FOLDER.path().join(name);
    std::fs::write(&path, bytes).unwrap();
    path
}
