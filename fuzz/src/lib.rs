//! The snapshot and parameter parsers, compiled from their sources since they are private to the main crate.
#![allow(dead_code, unused_imports, reason = "the targets use only part of each module")]

#[path = "../../src/catalogue/contents/header.rs"]
mod catalogue;
#[path = "../../src/ground/mod.rs"]
mod ground;
#[path = "../../src/params/mod.rs"]
pub mod params;
#[path = "../../src/snapshot/mod.rs"]
pub mod snapshot;

use std::path::PathBuf;
use std::sync::LazyLock;

use ground::error::{Error, ErrorKind, Result};

/// Writes a file into this process's scratch folder.
pub fn saved(name: &str, bytes: &[u8]) -> PathBuf {
    static FOLDER: LazyLock<tempfile::TempDir> = LazyLock::new(|| tempfile::tempdir().unwrap());
    let path = FOLDER.path().join(name);
    std::fs::create_dir_all(path.parent().unwrap()).unwrap();
    std::fs::write(&path, bytes).unwrap();
    path
}

/// Cuts `bytes` into these files at each `NEXT`, and leaves out the empty ones. The snapshot that the first names must
/// be refused, or be read into finite values, and no more of them than the bytes can hold.
pub fn read_files(names: &[&str], bytes: &[u8]) {
    let mut rest = bytes;
    let save = |name: &&str| {
        let len = rest.windows(4).position(|word| word == b"NEXT").unwrap_or(rest.len());
        let path = saved(name, &rest[..len]);
        if len == 0 {
            std::fs::remove_file(&path).unwrap();
        }
        rest = rest.get(len + 4..).unwrap_or_default();
        path
    };
    let first = names.iter().map(save).collect::<Vec<_>>().remove(0);
    let Ok(opened) = snapshot::Snapshot::open(&first.into(), &snapshot::Options::default(), &[]) else { return };

    // As on its way to another rank, which a NaN would not survive.
    let snapshot: snapshot::Snapshot = serde_json::from_str(&serde_json::to_string(&opened).unwrap()).unwrap();
    let header = snapshot.header();
    assert!(header.box_size > 0.0 && header.scale_factor > 0.0);
    for (kind, &rows) in header.counts.iter().enumerate().filter(|&(kind, _)| snapshot.require(kind).is_ok()) {
        assert!(rows * 24 <= bytes.len() as u64);
        let _ = snapshot.read_bystanders(&[kind], 0..rows, &|_| {});
        let _ = snapshot.visit_internal_energies(&[kind], 0..rows, &|_, _| {});
        if let Ok(particles) = snapshot.read(&[kind], rows / 3..rows, &|_| {}) {
            assert!(particles.velocities.as_flattened().iter().all(|v| v.abs() < 3e5));
            assert!(
                (0..particles.ids.len()).map(|row| particles.masses.of(row)).all(|mass| mass > 0.0 && mass.is_finite())
            );
        }
    }
}
