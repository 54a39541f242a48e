//! The catalogues that a path on the command line stands for, and the choice among them by snapshot tag.

use std::path::{Path, PathBuf};

use super::discovery::{self, Snapshots};
use crate::runs::files::names::{FileName, tag_number};
use crate::runs::layouts;
use crate::runs::source::Source;
use crate::{Error, Result};

/// A folder of snapshots, or one catalogue.
pub struct Run {
    path: PathBuf,
    snapshots: Snapshots,
    is_folder: bool,
}

impl Run {
    pub fn find_all(paths: &[impl AsRef<Path>]) -> Result<Vec<Self>> {
        paths.iter().map(|path| Self::find(path.as_ref())).collect()
    }

    fn find(path: &Path) -> Result<Self> {
        let is_folder = path.is_dir();
        let snapshots = if is_folder { discovery::in_run(path) } else { discovery::named(path) }?;
        Ok(Self { path: path.to_owned(), snapshots, is_folder })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn is_folder(&self) -> bool {
        self.is_folder
    }

    /// The tags that `wanted` names, singly or in ranges, each once. With nothing wanted, or no choice, all of them.
    pub fn tags(&self, wanted: &[String]) -> Result<Vec<String>> {
        if wanted.is_empty() || !self.is_folder {
            return Ok(self.snapshots.keys().cloned().collect());
        }
        let mut tags = Vec::new();
        for request in wanted {
            let found = match request.split_once("..") {
                Some((first, last)) => self.range(self.resolve(first)?, self.resolve(last)?)?,
                None => vec![self.resolve(request)?],
            };
            for tag in found {
                if !tags.contains(tag) {
                    tags.push(tag.clone());
                }
            }
        }
        Ok(tags)
    }

    /// The catalogue with this tag, or the only one.
    pub fn source(&self, tag: Option<&str>) -> Result<Source> {
        let tag = match (tag, self.snapshots.first_key_value()) {
            (Some(tag), _) if self.is_folder => self.resolve(tag)?,
            (_, Some((only, _))) if self.snapshots.len() == 1 => only,
            _ => return Err(self.refusal("there are several snapshots", "choose with --snap")),
        };
        match &self.snapshots[tag][..] {
            [first, second, ..] => {
                let cause = format!("{} and {} are both snapshot {tag}", first.display(), second.display());
                Err(Error::new(cause, "name the catalogue's file, not its folder"))
            }
            pieces => layouts::inspect(&pieces[0], tag),
        }
    }

    /// The tag that equals `wanted`, or else that of the only catalogue with its number or of that name.
    fn resolve(&self, wanted: &str) -> Result<&String> {
        let is_named = |path: &PathBuf| path.file_stem() == Some(wanted.as_ref()) || FileName::of(path).stem == wanted;
        let fits = |(tag, paths): &(&String, &Vec<PathBuf>)| {
            tag_number(wanted).is_some_and(|number| tag_number(tag) == Some(number)) || paths.iter().any(is_named)
        };
        let fitting: Vec<_> = self.snapshots.iter().filter(fits).collect();
        match (self.snapshots.get_key_value(wanted), &fitting[..]) {
            (Some((tag, _)), _) | (None, &[(tag, _)]) => Ok(tag),
            _ => {
                let remedy = "give one of these to --snap or, if the runs' tags differ, name each catalogue's file";
                Err(self.refusal(&format!("there is no snapshot {wanted:?}"), remedy))
            }
        }
    }

    fn range(&self, first: &str, last: &str) -> Result<Vec<&String>> {
        let Some((a, b)) = tag_number(first).zip(tag_number(last)) else {
            return Err(
                self.refusal(&format!("{first}..{last} is not a range of numbers"), "give each tag its own --snap")
            );
        };
        let numbers = a.min(b)..=a.max(b);
        let mut tags: Vec<_> =
            self.snapshots.keys().filter(|tag| tag_number(tag).is_some_and(|n| numbers.contains(&n))).collect();
        tags.sort_by_key(|tag| tag_number(tag));
        for pair in
            tags.windows(2).filter(|pair| tag_number(pair[1]) > tag_number(pair[0]).map(|n| n.saturating_add(1)))
        {
            log::warn!("{}: there is no catalogue between snapshots {} and {}", self.path.display(), pair[0], pair[1]);
        }
        Ok(tags)
    }

    fn refusal(&self, cause: &str, remedy: &str) -> Error {
        let tags: Vec<_> = self.snapshots.keys().map(String::as_str).collect();
        let listed = match tags[..] {
            [first, second, .., last] if tags.len() > 12 => format!("{first}, {second}, ..., {last}"),
            _ => tags.join(", "),
        };
        Error::in_file(&self.path, format!("{cause} (it has {listed})"), remedy)
    }
}
