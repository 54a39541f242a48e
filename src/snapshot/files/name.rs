//! The names of the numbered files of a split snapshot.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

/// A path as `STEM[.NUMBER][.hdf5]`.
pub struct Name {
    pub stem: PathBuf,
    pub number: Option<u64>,
    /// The least number of digits, which is above 1 where numbers are padded with zeros.
    digits: usize,
    extension: OsString,
}

impl Name {
    pub fn of(path: &Path) -> Self {
        let mut name = Self { stem: path.to_owned(), number: None, digits: 1, extension: OsString::new() };
        let last_part = |stem: &Path| stem.extension().and_then(|part| part.to_str()).unwrap_or_default().to_owned();
        let extension = last_part(&name.stem);
        if ["hdf5", "h5", "hdf"].contains(&extension.to_ascii_lowercase().as_str()) {
            name.extension = format!(".{extension}").into();
            name.stem.set_extension("");
        }
        let digits = last_part(&name.stem);
        if let (Ok(number), true) = (digits.parse(), digits.bytes().all(|byte| byte.is_ascii_digit())) {
            name.number = Some(number);
            name.digits = if digits.starts_with('0') { digits.len() } else { 1 };
            name.stem.set_extension("");
        }
        name
    }

    /// The path without its number.
    pub fn whole(&self) -> PathBuf {
        self.with("")
    }

    /// The path without its extension.
    pub fn numbered_stem(&self) -> PathBuf {
        let bare = Self { stem: self.stem.clone(), extension: OsString::new(), ..*self };
        self.number.map_or_else(|| bare.whole(), |number| bare.piece(number))
    }

    pub fn is_padded(&self) -> bool {
        self.digits > 1
    }

    pub fn piece(&self, number: u64) -> PathBuf {
        self.with(&format!(".{number:0digits$}", digits = self.digits))
    }

    fn with(&self, middle: &str) -> PathBuf {
        OsString::from_iter([self.stem.as_os_str(), middle.as_ref(), &self.extension]).into()
    }
}
