//! Output that appears whole or not at all.

use std::ffi::OsStr;
use std::fs::File;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use super::unfinished::Unfinished;
use crate::{Error, Result};

const PREFIX: &str = ".matchmaker-";

/// A hidden file beside its destination, which takes the destination's name on [`StagedFile::commit`] and is removed
/// otherwise.
pub struct StagedFile {
    file: NamedTempFile,
    /// As the user wrote it.
    destination: PathBuf,
    /// With symbolic links followed.
    target: PathBuf,
    after_commit: fn(&Path),
    _unfinished: Unfinished,
}

impl StagedFile {
    pub fn create(destination: &Path) -> Result<Self> {
        Self::create_at(destination, target_of(destination)?, PREFIX)
    }

    /// As [`StagedFile::create`], but it first removes what killed processes have staged for this destination.
    #[cfg(feature = "hdf5")]
    pub fn create_sole(destination: &Path) -> Result<Self> {
        let target = target_of(destination)?;
        let name = target.file_name().unwrap_or_default().as_encoded_bytes();
        let hash = name.iter().fold(0, |hash, &byte| crate::ground::algorithms::hashing::mixed(hash ^ u64::from(byte)));
        let prefix = format!("{PREFIX}{hash:016x}-");
        let entries = folder_of(&target).read_dir().into_iter().flatten().flatten();
        for left in entries.filter(|entry| entry.file_name().as_encoded_bytes().starts_with(prefix.as_bytes())) {
            drop(std::fs::remove_file(left.path()));
        }
        Self::create_at(destination, target, &prefix)
    }

    /// As [`StagedFile::create`], for a destination that is a symbolic link which is to be replaced, not followed.
    #[cfg(feature = "hdf5")]
    pub fn replacing_link(destination: &Path) -> Result<Self> {
        Self::create_at(destination, destination.to_owned(), PREFIX)
    }

    fn create_at(destination: &Path, target: PathBuf, prefix: &str) -> Result<Self> {
        let mut builder = tempfile::Builder::new();
        builder.prefix(prefix).suffix(".part");
        // Temporary files are private by default, but this one becomes an ordinary file under the user's umask.
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
        let file = builder.tempfile_in(folder_of(&target)).map_err(|error| {
            // The crate's own message would name the hidden file.
            Error::io(destination, "create the output", &error.kind().into())
        })?;
        let _unfinished = Unfinished::new(file.path());
        Ok(Self { file, destination: destination.to_owned(), target, after_commit: |_| {}, _unfinished })
    }

    /// Opens for writing the file that another process has staged for `destination`, if this one can see it.
    ///
    /// `name` is the last part of its [`StagedFile::path`], which is random, so no other file has it. If this
    /// process dies it removes the file, since the other may then be killed with no chance to.
    pub fn join(destination: &Path, name: &OsStr) -> Option<(File, Unfinished)> {
        let path = folder_of(&target_of(destination).ok()?).join(name);
        Some((File::options().write(true).open(&path).ok()?, Unfinished::new(&path)))
    }

    /// Has `action` called with the destination once the file is there.
    #[cfg(feature = "hdf5")]
    pub fn after_commit(self, action: fn(&Path)) -> Self {
        Self { after_commit: action, ..self }
    }

    pub fn file(&self) -> &File {
        self.file.as_file()
    }

    /// The temporary name, for libraries that open files themselves. They must write into this file, not replace it.
    pub fn path(&self) -> &Path {
        self.file.path()
    }

    pub fn destination(&self) -> &Path {
        &self.destination
    }

    /// Words a failed write, naming the destination rather than the hidden file.
    pub fn write_error(&self, error: &std::io::Error) -> Error {
        Error::io(&self.destination, "write the output", error)
    }

    /// Waits until the data is on the disk, which is when a network file system reports that it is full.
    pub fn sync(&self) -> Result<()> {
        self.file().sync_all().map_err(|error| self.write_error(&error))
    }

    /// Replaces the destination in one step, once the data is on the disk.
    pub fn commit(self) -> Result<()> {
        self.sync()?;
        self.commit_synced()
    }

    /// [`StagedFile::commit`] for a file that nothing has been written to since its [`StagedFile::sync`].
    pub fn commit_synced(self) -> Result<()> {
        let renamed = self.file.persist(&self.target);
        renamed.map_err(|refusal| Error::io(&self.destination, "replace the output", &refusal.error))?;
        (self.after_commit)(&self.destination);
        Ok(())
    }
}

pub fn folder_of(file: &Path) -> &Path {
    file.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Makes the folder that `file` is to be in, and any above it.
pub fn create_folder_of(file: &Path) -> Result<()> {
    std::fs::create_dir_all(folder_of(file)).map_err(|error| Error::io(file, "create the output's folder", &error))
}

/// The file that writing to `destination` means: a symbolic link is followed, not replaced.
pub fn target_of(destination: &Path) -> Result<PathBuf> {
    let failed = |error| Error::io(destination, "create the output", &error);
    match std::fs::metadata(destination) {
        Ok(found) if found.is_file() => destination.canonicalize().map_err(failed),
        Ok(found) => {
            let cause = if found.is_dir() { "this is a folder" } else { "this is not an ordinary file" };
            Err(Error::in_file(destination, cause, "choose another name for the output"))
        }
        Err(error) if error.kind() == ErrorKind::NotFound => match destination.read_link() {
            // A cycle of links gives another error, so this ends.
            Ok(link) => target_of(&destination.with_file_name("").join(link)),
            Err(_) => Ok(destination.to_owned()),
        },
        Err(error) => Err(failed(error)),
    }
}

#[cfg(test)]
mod tests {
    use std::io::Write;
    use std::os::unix::fs::symlink;

    use super::*;

    fn staged(path: &Path) -> StagedFile {
        let output = StagedFile::create(path).unwrap();
        output.file().write_all(b"new").unwrap();
        output
    }

    #[test]
    fn only_a_commit_replaces_the_old_file() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("halos");
        std::fs::write(&path, "old").unwrap();
        drop(staged(&path));
        assert_eq!(std::fs::read(&path).unwrap(), b"old");
        staged(&path).commit().unwrap();
        assert_eq!(std::fs::read(&path).unwrap(), b"new");
        assert_eq!(folder.path().read_dir().unwrap().count(), 1);
    }

    #[test]
    fn a_link_is_followed_whether_or_not_its_target_exists() {
        let folder = tempfile::tempdir().unwrap();
        let link = folder.path().join("link");
        symlink("target", &link).unwrap();
        for _ in 0..2 {
            staged(&link).commit().unwrap();
            assert!(link.is_symlink());
            assert_eq!(std::fs::read(folder.path().join("target")).unwrap(), b"new");
        }
    }

    #[test]
    fn names_that_cannot_be_files_are_refused_at_once() {
        let folder = tempfile::tempdir().unwrap();
        let inside = |name: &str| folder.path().join(name);
        symlink("cycle", inside("cycle")).unwrap();
        for path in [folder.path().to_owned(), inside("cycle"), inside("missing/halos"), inside(&"x".repeat(300))] {
            let message = StagedFile::create(&path).err().unwrap().to_string();
            assert!(message.starts_with(path.to_str().unwrap()), "{message}");
        }
    }
}
