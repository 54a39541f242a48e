//! A SUBFIND catalogue as the rows of one of ours, for those who read or plot it.

mod members;
mod tables;

use std::path::Path;

pub use members::with_members;
pub use tables::{Tables, tables};

use super::checks::length_unit;
use super::finding::run::Run;
use super::layouts::own;
use super::source::Source;
use crate::ground::files::hdf5_io::Hdf5File;
use crate::{Error, Result};

/// The SUBFIND catalogue that `path` is a file, the prefix or the folder of, if there is one.
pub fn subfind_at(path: &Path) -> Result<Option<Source>> {
    if path.is_file() && !Hdf5File::open(path).is_ok_and(|file| is_another_codes(&file)) {
        return Ok(None);
    }
    let Some(run) = Run::find_all(&[path]).ok().and_then(|mut runs| runs.pop()) else { return Ok(None) };
    if let [first, .., last] = &run.tags(&[])?[..] {
        let cause = format!("this folder has the catalogues of several snapshots, {first} to {last}");
        return Err(Error::in_file(path, cause, "name one catalogue's file"));
    }
    let mut sources = [run.source(None)?];
    if sources[0].layout.is_ours() {
        return Ok(None);
    }
    length_unit::infer(&mut sources)?;
    Ok(sources.into_iter().next())
}

fn is_another_codes(file: &Hdf5File) -> bool {
    let counts_groups = ["Ngroups_Total", "TotNgroups"].iter().any(|name| file.has_attribute("Header", name));
    (counts_groups || file.has("FOF")) && own::recognises(file) == Ok(false)
}
