//! Telling whether two names are one file, so that no output replaces an input.

use std::collections::{HashMap, HashSet};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use super::staged_file;
use crate::{Error, Result};

/// A file or folder, whatever path or link leads to it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Identity {
    device: u64,
    inode: u64,
}

impl Identity {
    /// `None` if nothing is there.
    pub fn of(path: &Path) -> Option<Self> {
        path.metadata().ok().map(|file| Self { device: file.dev(), inode: file.ino() })
    }
}

/// Fails if an output is one of the inputs, or if two outputs are one file.
///
/// `inputs` is looked at only if an output exists already.
pub fn refuse_overwriting(
    outputs: impl IntoIterator<Item: AsRef<Path>>,
    inputs: impl IntoIterator<Item: AsRef<Path>>,
) -> Result<()> {
    let mut places = HashSet::new();
    let mut existing: HashMap<Identity, PathBuf> = HashMap::new();
    for output in outputs {
        let output = output.as_ref();
        existing.extend(Identity::of(output).map(|file| (file, output.to_owned())));
        // A name that cannot be written gets its error from whoever writes it.
        let Ok(target) = staged_file::target_of(output) else { continue };
        let Some(folder) = Identity::of(staged_file::folder_of(&target)) else { continue };
        if !places.insert((folder, target.file_name().map(ToOwned::to_owned))) {
            return Err(Error::in_file(output, "one output would replace another", "give each a name of its own"));
        }
    }
    if existing.is_empty() {
        return Ok(());
    }
    for input in inputs {
        if let Some(output) = Identity::of(input.as_ref()).and_then(|file| existing.get(&file)) {
            let cause = format!("the output would replace the input {}", input.as_ref().display());
            return Err(Error::in_file(output, cause, "choose another name for it"));
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use std::os::unix::fs::symlink;

    use super::*;

    #[test]
    fn an_input_is_known_by_any_path_or_link() {
        let folder = tempfile::tempdir().unwrap();
        let inside = |name: &str| folder.path().join(name);
        std::fs::create_dir(inside("deeper")).unwrap();
        ["input", "copy"].iter().for_each(|name| std::fs::write(inside(name), "same").unwrap());
        symlink("input", inside("soft")).unwrap();
        std::fs::hard_link(inside("input"), inside("hard")).unwrap();
        for name in ["input", "deeper/../input", "soft", "hard"] {
            assert!(refuse_overwriting([inside(name)], [inside("input")]).is_err(), "{name}");
            assert!(refuse_overwriting([inside("input")], [inside("copy"), inside(name)]).is_err(), "{name}");
        }
        refuse_overwriting([inside("copy"), inside("new")], [inside("input"), inside("missing")]).unwrap();
    }

    #[test]
    fn two_outputs_clash_before_either_exists() {
        let folder = tempfile::tempdir().unwrap();
        let inside = |name: &str| folder.path().join(name);
        std::fs::create_dir(inside("deeper")).unwrap();
        symlink("new", inside("soft")).unwrap();
        let clashes = |name| refuse_overwriting([inside("new"), inside(name)], [""; 0]).is_err();
        assert_eq!(["deeper/../new", "soft", "deeper/new"].map(clashes), [true, true, false]);
    }
}
