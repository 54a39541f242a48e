//! The file of a Tipsy snapshot, or the numbered ones that PKDGRAV3 cuts it into. Only the first has a header.

use std::ffi::OsStr;
use std::ops::Range;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use super::header::{Doubles, Header};
use crate::snapshot::stored::plain_file::PlainFile;
use crate::{Error, Result};

/// A number in a path, which may be that of a piece.
struct Slot<'a> {
    path: &'a [u8],
    digits: Range<usize>,
}

impl<'a> Slot<'a> {
    /// Those in the name and in the folder's, the last first.
    fn all(path: &'a Path) -> Vec<Self> {
        let path = path.as_os_str().as_bytes();
        let names: usize = path.rsplit(|&byte| byte == b'/').take(2).map(|name| name.len() + 1).sum();
        let (mut start, mut slots) = (path.len().saturating_sub(names), Vec::new());
        for run in path[start..].chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit()) {
            if run[0].is_ascii_digit() {
                slots.insert(0, Self { path, digits: start..start + run.len() });
            }
            start += run.len();
        }
        slots
    }

    fn is_zero(&self) -> bool {
        self.path[self.digits.clone()].iter().all(|&digit| digit == b'0')
    }

    fn with(&self, number: usize) -> PathBuf {
        let width = if self.path[self.digits.start] == b'0' { self.digits.len() } else { 1 };
        let number = format!("{number:0width$}");
        let parts = [&self.path[..self.digits.start], number.as_bytes(), &self.path[self.digits.end..]];
        OsStr::from_bytes(&parts.concat()).into()
    }

    /// The files from number 1 on, with their lengths, up to one that is missing or is a snapshot of its own.
    fn followers(&self) -> Vec<(PathBuf, u64)> {
        let follower = |number| {
            let path = self.with(number);
            let len = PlainFile::open(&path).ok().filter(|file| !has_header(file))?.len;
            Some((path, len))
        };
        (1..).map_while(follower).collect()
    }
}

pub fn has_header(file: &PlainFile<'_>) -> bool {
    Header::of(file).is_some_and(|header| !header.readings().is_empty())
}

pub struct Layout {
    /// With their lengths.
    pub files: Vec<(PathBuf, u64)>,
    pub counts: [u64; 3],
    pub doubles: Doubles,
}

impl Layout {
    /// Finds the counts, the precision and the files that give the same size.
    pub fn of(first: &PlainFile<'_>, header: &Header) -> Result<Self> {
        let readings = header.readings();
        let Some(&plainest) = readings.last() else {
            let ([gas, dark, stars], total) = (header.low_counts, header.total);
            let cause = match total {
                0 if header.low_counts == [0; 3] => "the Tipsy header counts no particles".to_owned(),
                _ => format!(
                    "the Tipsy header's {gas} gas, {dark} dark and {stars} star particles do not add up to {total}"
                ),
            };
            return Err(Error::damaged(first.path, cause, "the header is damaged: copy the file again"));
        };
        let slots: Vec<Slot<'_>> = Slot::all(first.path).into_iter().filter(Slot::is_zero).collect();
        let split = slots.iter().map(|slot| (slot, slot.followers())).find(|(_, followers)| !followers.is_empty());
        let mut files = vec![(first.path.to_owned(), first.len)];
        files.extend(split.iter().flat_map(|(_, followers)| followers.clone()));
        let (found, total) = (files.len(), files.iter().fold(0, |sum: u64, (_, len)| sum.saturating_add(*len)));

        // An earlier run on more ranks may have left further pieces.
        let mut len = total;
        while let Some(&(_, last_len)) = files.last() {
            let mut choices = readings.iter().flat_map(|&counts| Doubles::EACH.map(|doubles| (counts, doubles)));
            if let Some((counts, doubles)) = choices.find(|&(counts, doubles)| doubles.start(counts, 3) == len) {
                return Ok(Self { files, counts, doubles });
            }
            len = len.saturating_sub(last_len);
            files.pop();
        }

        let [single, a, b, c] = Doubles::EACH.map(|doubles| doubles.start(plainest, 3));
        let count: u64 = plainest.iter().sum();
        let has = if found == 1 { "the file has".to_owned() } else { format!("its {found} pieces have") };
        let cause = format!(
            "the Tipsy header counts {count} particles, which take {single} bytes ({a}, {b} or {c} with doubles), but \
             {has} {total}"
        );
        let unpadded = slots.iter().find(|slot| slot.digits.len() == 1);
        let remedy = match split.as_ref().map(|&(slot, _)| slot).or(unpadded) {
            Some(slot) if total < c => {
                format!("a file is truncated, or the piece {} is missing: copy them again", slot.with(found).display())
            }
            _ => "the file is truncated or its header is damaged: copy it again".to_owned(),
        };
        Err(Error::damaged(first.path, cause, remedy))
    }
}

/// The file with the header, if `file` is a later piece.
pub fn first_piece(file: &Path) -> Option<PathBuf> {
    let leads = |first: &PathBuf| {
        let Ok(opened) = PlainFile::open(first) else { return false };
        let is_whole = |layout: Layout| layout.files.iter().all(|(path, _)| path != file);
        has_header(&opened)
            && Header::of(&opened).is_some_and(|header| !Layout::of(&opened, &header).is_ok_and(is_whole))
    };
    Slot::all(file).iter().filter(|slot| !slot.is_zero()).map(|slot| slot.with(0)).find(leads)
}
