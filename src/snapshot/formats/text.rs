//! The small text files and the numbered names that describe a snapshot.

use std::path::{Path, PathBuf};

use crate::Result;
use crate::snapshot::stored::plain_file::PlainFile;

/// Up to `most` bytes from the start of a file.
pub fn start_of(path: &Path, most: u64) -> Result<Vec<u8>> {
    let file = PlainFile::open(path)?;
    let mut bytes = vec![0; file.len.min(most) as usize];
    file.fill(0, &mut bytes).map(|()| bytes)
}

pub fn read(path: &Path, most: u64) -> Result<String> {
    Ok(String::from_utf8_lossy(&start_of(path, most)?).into_owned())
}

/// Empty if it is not UTF-8.
pub fn name_of(path: &Path) -> &str {
    path.file_name().and_then(|name| name.to_str()).unwrap_or_default()
}

pub fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// The folder that holds `path`, which may be the empty path. `.` and `..` have one too.
pub fn above(path: &Path) -> PathBuf {
    match (path.file_name(), path.parent()) {
        (Some(_), Some(parent)) => parent.to_owned(),
        _ => path.join(".."),
    }
}

/// The working directory for the empty path.
pub fn or_here(folder: &Path) -> &Path {
    if folder.as_os_str().is_empty() { Path::new(".") } else { folder }
}

/// What a folder holds, in order, or nothing if it cannot be listed.
pub fn listed(folder: &Path) -> Vec<PathBuf> {
    let entries = or_here(folder).read_dir().into_iter().flatten().flatten();
    let mut paths: Vec<PathBuf> = entries.map(|entry| folder.join(entry.file_name())).collect();
    paths.retain(|path| !name_of(path).starts_with('.'));
    paths.sort();
    paths
}
