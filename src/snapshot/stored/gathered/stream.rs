//! Files that are read as one run of bytes.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use serde::{Deserialize, Serialize};

use crate::Result;
use crate::snapshot::stored::plain_file::PlainFile;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Stream {
    /// Each file, and the offset in the stream at which it ends.
    parts: Vec<(OsString, u64)>,
}

impl Stream {
    /// Takes each file with its length.
    pub fn of(files: impl IntoIterator<Item = (PathBuf, u64)>) -> Self {
        let mut end = 0u64;
        let with_end = |(path, len): (PathBuf, u64)| {
            end = end.saturating_add(len);
            (path.into(), end)
        };
        Self { parts: files.into_iter().map(with_end).collect() }
    }

    pub fn files(&self) -> impl Iterator<Item = &Path> {
        self.parts.iter().map(|(path, _)| Path::new(path))
    }
}

/// A stream, and a file's place in it.
type Key = (usize, usize);

/// Serves many threads, and keeps about one file open for each.
pub struct Reader<'a> {
    streams: &'a [Stream],
    open: Mutex<Vec<(Key, Arc<PlainFile<'a>>)>>,
}

impl<'a> Reader<'a> {
    pub fn new(streams: &'a [Stream]) -> Self {
        Self { streams, open: Mutex::default() }
    }

    /// The first file of a stream.
    pub fn path(&self, stream: usize) -> &'a Path {
        Path::new(&self.streams[stream].parts[0].0)
    }

    /// The bytes must lie within the stream.
    pub fn fill(&self, stream: usize, mut offset: u64, mut bytes: &mut [u8]) -> Result<()> {
        let parts = &self.streams[stream].parts;
        while !bytes.is_empty() {
            let part = parts.partition_point(|&(_, end)| end <= offset);
            let start = part.checked_sub(1).map_or(0, |before| parts[before].1);
            let len = (parts[part].1 - offset).min(bytes.len() as u64);
            let here = bytes.split_off_mut(..len as usize).expect("no more than is left");
            self.file((stream, part))?.fill(offset - start, here)?;
            offset += len;
        }
        Ok(())
    }

    fn file(&self, key @ (stream, part): Key) -> Result<Arc<PlainFile<'a>>> {
        let mut open = self.open.lock().unwrap_or_else(PoisonError::into_inner);
        let file = match open.iter().position(|(other, _)| *other == key) {
            Some(place) => open.remove(place).1,
            None => Arc::new(PlainFile::open(Path::new(&self.streams[stream].parts[part].0))?),
        };
        // Asking for the number of threads from outside the pool would start it.
        let threads = rayon::current_thread_index().map_or(1, |_| rayon::current_num_threads());
        if open.len() > threads + 2 {
            open.remove(0);
        }
        open.push((key, file.clone()));
        Ok(file)
    }
}
