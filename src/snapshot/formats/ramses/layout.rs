//! Which record of a particle file is which.

use std::path::Path;

use super::part::Part;
use crate::snapshot::formats::text;
use crate::snapshot::stored::gathered::stream::Reader;
use crate::{Error, Result};

/// The records before this one are the same in all versions: the vectors, the mass, the ID and the level.
const FIRST_OPTIONAL: usize = 9;

pub struct Layout {
    pub position: [usize; 3],
    pub velocity: [usize; 3],
    pub mass: usize,
    pub id: usize,
    /// From late 2017 on.
    pub family: Option<usize>,
    /// Only needed without families.
    pub birth: Option<usize>,
}

impl Layout {
    const OLD: Self = Self { position: [0, 1, 2], velocity: [3, 4, 5], mass: 6, id: 7, family: None, birth: None };

    /// From `part_file_descriptor.txt`, whose lines are `number, name, type`.
    pub fn described(path: &Path) -> Result<Self> {
        let text = text::read(path, 64 << 10)?;
        let lines = text.lines().filter(|line| !line.trim_start().starts_with('#'));
        let names: Vec<&str> = lines.filter_map(|line| Some(line.split(',').nth(1)?.trim())).collect();
        let find = |wanted: &str| names.iter().position(|name| name.trim_start_matches("particle_") == wanted);
        let need = |name: &str| {
            find(name).ok_or_else(|| Error::damaged(path, format!("no record is named {name}"), "copy the file again"))
        };
        Ok(Self {
            position: [need("position_x")?, need("position_y")?, need("position_z")?],
            velocity: [need("velocity_x")?, need("velocity_y")?, need("velocity_z")?],
            mass: need("mass")?,
            id: need("identity")?,
            family: find("family"),
            birth: find("birth_time"),
        })
    }

    /// From the files that have particles, and the text of `header_NNNNN.txt`, whose last line may name the records.
    pub fn inferred(parts: &[&Part], header: &str) -> Result<Self> {
        let Some(first) = parts.first() else { return Ok(Self::OLD) };
        if first.field(FIRST_OPTIONAL, "families", &[1]).is_ok() {
            return Ok(Self { family: Some(FIRST_OPTIONAL), ..Self::OLD });
        }
        if let Some(names) = header.lines().find_map(|line| line.trim().strip_prefix("pos vel mass iord level")) {
            let find = |wanted| Some(FIRST_OPTIONAL + names.split_whitespace().position(|name| name == wanted)?);
            return Ok(Self { family: find("family"), birth: find("tform"), ..Self::OLD });
        }
        let optional = FIRST_OPTIONAL..parts.iter().map(|part| part.records.len()).max().unwrap_or(0);
        for record in optional.clone().take(2) {
            if has_zeros(parts, record)? {
                log::warn!(
                    "{}: no header file names the records, so the first optional one that has zeros, number {} of \
                     them, is taken for the birth times that mark stars",
                    first.path.display(),
                    record + 1 - FIRST_OPTIONAL
                );
                return Ok(Self { birth: Some(record), ..Self::OLD });
            }
        }
        if !optional.is_empty() {
            let path = first.path.display();
            log::warn!(
                "{path}: no header file names the records, and none looks like birth times, so there are no stars"
            );
        }
        Ok(Self::OLD)
    }
}

/// Dark matter has a birth time of exactly 0, and a potential that is not.
fn has_zeros(parts: &[&Part], record: usize) -> Result<bool> {
    const FILES: usize = 16;
    const ROWS: u64 = 1 << 16;
    for part in parts.iter().step_by(parts.len().div_ceil(FILES)) {
        let (field, streams) = (part.field(record, "birth times", &[4, 8])?, [part.stream()]);
        if field.floats(&Reader::new(&streams), &(0..part.count.min(ROWS)))?.contains(&0.0) {
            return Ok(true);
        }
    }
    Ok(false)
}

/// The number of particles, if the text of `header_NNNNN.txt` has it.
pub fn total(header: &str) -> Option<u64> {
    let mut lines = header.lines().map(str::trim);
    let first = lines.next()?;
    if first == "Total number of particles" {
        return lines.next()?.parse().ok();
    }
    let table = header.split_once("Particle fields").filter(|_| first.contains("Family"))?.0;
    let count = |line: &str| line.split_whitespace().nth(1)?.parse::<u64>().ok();
    table.trim().lines().skip(1).try_fold(0u64, |sum, line| sum.checked_add(count(line)?))
}
