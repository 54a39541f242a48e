//! Formats that are not read, but are known well enough to be named.

use std::path::Path;

use crate::Error;
use crate::snapshot::stored::plain_file::PlainFile;

pub fn in_file(file: &PlainFile<'_>) -> Option<Error> {
    format_of(file).map(|format| refusal(file.path, format))
}

/// Looks at the first few entries, down to the depth of Abacus's `z0.500/field_rv_A/field_rv_A_000.asdf`.
pub fn in_folder(folder: &Path) -> Option<Error> {
    format_under(folder, 3).map(|format| refusal(folder, format))
}

fn refusal(path: &Path, format: &str) -> Error {
    let remedy = "convert it to a format that is: GADGET binary (1 or 2), the HDF5 of GADGET, AREPO, GIZMO, SWIFT, \
                  EAGLE or PKDGRAV3, or Tipsy, or a whole output of RAMSES or bigfile with its files' own names";
    Error::in_file(path, format!("this is in {format}, which is not read"), remedy)
}

fn format_under(path: &Path, depth: usize) -> Option<&'static str> {
    const LOOKED_AT: usize = 24;
    let Ok(entries) = path.read_dir() else { return format_of(&PlainFile::open(path).ok()?) };
    let depth = depth.checked_sub(1)?;
    let mut entries = entries.filter_map(|entry| Some(entry.ok()?.path())).take(LOOKED_AT);
    entries.find_map(|entry| format_under(&entry, depth))
}

fn format_of(file: &PlainFile<'_>) -> Option<&'static str> {
    const RAMSES: &str = "a lone file of RAMSES";
    const SIGNATURES: [(&[u8], &str); 3] = [
        (b"#ASDF ", "ASDF, the format of Abacus and AbacusSummit"),
        (b"HACC01", "GenericIO, the format of HACC"),
        (b"ncpu        =", RAMSES),
    ];
    let mut start = [0; 28];
    file.fill(0, &mut start[..file.len.min(28) as usize]).ok()?;
    if let Some((_, format)) = SIGNATURES.into_iter().find(|(signature, _)| start.starts_with(signature)) {
        return Some(format);
    }
    [u32::from_le_bytes, u32::from_be_bytes].into_iter().find_map(|word| {
        match std::array::from_fn(|index| u64::from(word(start.as_chunks().0[index]))) {
            // Two Fortran records of one integer: the processes, then the dimensions or the fluid's variables.
            [4, _, 4, 4, 1..=255, 4, _] => Some(RAMSES),
            // The time, all particles, the dimensions, and those of gas, dark matter and stars.
            [_, _, all, 1 | 2, gas, dark, stars] if all > 0 && (gas + dark + stars) as u32 == all as u32 => {
                Some("Tipsy of fewer than three dimensions")
            }
            _ => None,
        }
    })
}
