//! A quick way to tell that two files differ, however large they are.
//!
//! Fingerprints are stored, so the hash is one that no compiler or machine changes.

use std::fs::File;
use std::io;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::Path;

use sha2::{Digest, Sha256};

const PLACES: u64 = 8;
const BYTES_A_PLACE: u64 = 8 << 10;

/// A hash of the length, the start, the end, and a few places between. A copy has the same.
pub fn of_content(path: &Path) -> io::Result<u64> {
    let facts = path.metadata()?;
    // Opening a pipe would wait for ever.
    if !facts.is_file() {
        return Err(io::ErrorKind::InvalidInput.into());
    }
    let (file, mut hasher) = (File::open(path)?, Sha256::new());
    hasher.update(facts.len().to_le_bytes());
    let mut bytes = vec![0; BYTES_A_PLACE.min(facts.len()) as usize];
    let last_start = facts.len() - bytes.len() as u64;
    for place in 0..PLACES {
        file.read_exact_at(&mut bytes, last_start * place / (PLACES - 1))?;
        hasher.update(&bytes);
    }
    Ok(shortened(hasher))
}

/// [`of_content`] with each file's time of change, so that any edit shows. Moving the files changes nothing.
pub fn of_versions(paths: impl IntoIterator<Item: AsRef<Path>>) -> io::Result<u64> {
    let mut hasher = Sha256::new();
    for path in paths {
        let facts = path.as_ref().metadata()?;
        hasher.update(of_content(path.as_ref())?.to_le_bytes());
        hasher.update(facts.mtime().to_le_bytes());
        hasher.update(facts.mtime_nsec().to_le_bytes());
    }
    Ok(shortened(hasher))
}

fn shortened(hasher: Sha256) -> u64 {
    u64::from_be_bytes(*hasher.finalize().first_chunk().expect("the hash has 32 bytes"))
}
