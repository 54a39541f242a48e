//! A quick way to tell that two files differ, however large they are.

use std::fs::File;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::Path;

const PLACES: u64 = 8;
const BYTES_A_PLACE: u64 = 8 << 10;

/// A hash of the length, the start, the end, and a few places between. A copy has the same.
pub fn of_content(path: &Path) -> io::Result<u64> {
    let facts = path.metadata()?;
    // Opening a pipe would wait for ever.
    if !facts.is_file() {
        return Err(io::ErrorKind::InvalidInput.into());
    }
    let (file, mut hasher) = (File::open(path)?, DefaultHasher::new());
    facts.len().hash(&mut hasher);
    let mut bytes = vec![0; BYTES_A_PLACE.min(facts.len()) as usize];
    let last_start = facts.len() - bytes.len() as u64;
    for place in 0..PLACES {
        file.read_exact_at(&mut bytes, last_start * place / (PLACES - 1))?;
        bytes.hash(&mut hasher);
    }
    Ok(hasher.finish())
}

/// [`of_content`] with each file's time of change, so that any edit shows. Moving the files changes nothing.
pub fn of_versions(paths: impl IntoIterator<Item: AsRef<Path>>) -> io::Result<u64> {
    let mut hasher = DefaultHasher::new();
    for path in paths {
        let facts = path.as_ref().metadata()?;
        (of_content(path.as_ref())?, facts.mtime(), facts.mtime_nsec()).hash(&mut hasher);
    }
    Ok(hasher.finish())
}
