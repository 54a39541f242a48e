//! One value that the user gave, not yet checked.

use std::ffi::OsString;

use super::draft::Draft;
use super::keys::Key;
use crate::{Error, Result};

#[derive(Clone, Debug)]
pub struct Setting {
    pub key: &'static Key,
    pub value: OsString,
    /// The flag, or the file, line and key.
    pub origin: String,
}

/// Checks each value, and sets it in `draft`.
pub fn apply(settings: &[Setting], draft: &mut Draft) -> Result<()> {
    settings.iter().try_for_each(|Setting { key, value, origin }| {
        (key.set)(draft, value).map_err(|expected| {
            Error::new(format!("{origin} cannot be {:?}", value.to_string_lossy()), format!("give {expected}"))
        })
    })
}
