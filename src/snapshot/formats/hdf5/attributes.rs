//! Attributes that codes keep under several names, in several groups, and as numbers or text.

use hdf5::types::{FixedAscii, VarLenUnicode};

use crate::Result;
use crate::ground::files::hdf5_io::Hdf5File;

/// The first of the attributes that is present.
pub fn first(file: &Hdf5File, owners: &[&str], names: &[&str]) -> Result<Option<f64>> {
    let mut places = owners.iter().flat_map(|owner| names.iter().map(move |name| (owner, name)));
    let Some((owner, name)) = places.find(|(owner, name)| file.has_attribute(owner, name)) else { return Ok(None) };
    // Copies of a parameter file may hold numbers as text.
    let in_text = || text(file, owner, name)?.parse().ok();
    file.scalar(owner, name).or_else(|error| in_text().map(Some).ok_or(error))
}

/// As [`first`], for a value that no run should stop for. One that is unreadable or not finite counts as absent.
pub fn optional(file: &Hdf5File, owners: &[&str], names: &[&str]) -> Option<f64> {
    first(file, owners, names).ok().flatten().filter(|value| value.is_finite())
}

pub fn text(file: &Hdf5File, owner: &str, name: &str) -> Option<String> {
    let fixed = || file.scalar::<FixedAscii<64>>(owner, name).ok()?.map(|text| text.as_bytes().to_vec());
    let variable = || file.attribute::<VarLenUnicode>(owner, name).ok()??.first().map(|text| text.as_bytes().to_vec());
    Some(String::from_utf8(fixed().or_else(variable)?).ok()?.trim().to_owned())
}
