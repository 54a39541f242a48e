//! The files that a catalogue or a snapshot is split into.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::dataset::Dataset;
use super::faults::damaged;
use super::names::{self, FileName};
use crate::ground::files::hdf5_io::Hdf5File;
use crate::{Error, Result};

/// The header attributes that give the number of files. EAGLE's catalogues have two, of which either may be meant.
const FILE_COUNTS: [&str; 3] = ["NumFiles", "NTask", "NumFilesPerSnapshot"];
/// The header attributes in which the pieces of one set agree.
const COMMON: [&str; 8] = [
    "NumFiles",
    "NumFilesPerSnapshot",
    "Redshift",
    "BoxSize",
    "Ngroups_Total",
    "Nids_Total",
    "TotNgroups",
    "Nsubhalos_Total",
];

/// The header attributes that count a dataset's rows, in one file and in all. A header need not have them.
#[derive(Clone, Copy)]
pub struct RowCounts {
    pub in_file: &'static str,
    pub in_all: &'static str,
    /// The place of the count, in attributes that have one for each particle type.
    pub slot: usize,
}

impl RowCounts {
    pub const GROUPS: Self = Self { in_file: "Ngroups_ThisFile", in_all: "Ngroups_Total", slot: 0 };
    pub const MEMBERS: Self = Self { in_file: "Nids_ThisFile", in_all: "Nids_Total", slot: 0 };

    pub fn particles(kind: usize) -> Self {
        Self { in_file: "NumPart_ThisFile", in_all: "NumPart_Total", slot: kind }
    }
}

/// A complete set of files, in order.
pub struct Pieces {
    paths: Vec<PathBuf>,
}

impl Pieces {
    /// The set that `file` belongs to.
    pub fn around(file: &Hdf5File) -> Result<Self> {
        let mut counts = Vec::new();
        for name in FILE_COUNTS {
            counts.extend(file.scalar::<u64>("Header", name)?.filter(|&count| count > 0));
        }
        let (path, name) = (file.path(), FileName::of(file.path()));
        let Some(own_number) = name.piece.filter(|_| counts.iter().any(|&count| count > 1)) else {
            if counts.iter().all(|&count| count > 1) && !counts.is_empty() {
                let cause = format!("this is one of {} pieces, but its name has no piece number", counts[0]);
                return Err(Error::in_file(path, cause, "name the pieces STEM.0.hdf5, STEM.1.hdf5 and so on"));
            }
            return Ok(Self::single(path));
        };

        let siblings = names::entries(names::folder_of(path))?.into_iter().filter_map(|sibling| {
            let other = FileName::of(&sibling);
            other
                .piece
                .zip(sibling.file_name())
                .filter(|_| other.stem == name.stem && other.extension == name.extension)
                .map(|(number, sibling)| (number, path.with_file_name(sibling)))
        });
        let mut present: BTreeMap<_, _> = siblings.collect();
        let count = counts.iter().copied().find(|&count| count == present.len() as u64).unwrap_or(counts[0]);
        if own_number >= count {
            return Err(damaged(
                path,
                format!("this is piece {own_number}, but its header says that there are {count}"),
            ));
        }
        present.retain(|&number, _| number < count);
        if present.len() as u64 != count {
            let file_names = |numbers: &String| format!("{}.{numbers}.{}", name.stem, name.extension);
            let missing: Vec<_> = gaps(present.keys().copied(), count).iter().map(file_names).collect();
            let cause = format!("of the {count} pieces of this set, these are missing: {}", missing.join(", "));
            return Err(Error::in_file(path, cause, "put all the pieces in one folder"));
        }
        let pieces = Self { paths: present.into_values().collect() };
        pieces.check_agreement(file)?;
        Ok(pieces)
    }

    pub fn single(path: &Path) -> Self {
        Self { paths: vec![path.to_owned()] }
    }

    fn check_agreement(&self, model: &Hdf5File) -> Result<()> {
        let common =
            |file: &Hdf5File| COMMON.iter().map(|name| file.scalar::<f64>("Header", name)).collect::<Result<Vec<_>>>();
        let expected = common(model)?;
        for path in self.paths.iter().filter(|&path| path != model.path()) {
            let found = common(&Hdf5File::open(path)?)?;
            if let Some(place) = (0..COMMON.len()).find(|&place| found[place] != expected[place]) {
                return Err(damaged(
                    path,
                    format!("its {} differs from that of {}", COMMON[place], model.path().display()),
                ));
            }
        }
        Ok(())
    }

    pub fn first(&self) -> &Path {
        &self.paths[0]
    }

    pub fn paths(&self) -> &[PathBuf] {
        &self.paths
    }

    /// The dataset `name` over all pieces, checked against the headers' `counts`. A piece with no rows may lack it.
    pub fn dataset(&self, name: &str, counts: Option<RowCounts>) -> Result<Dataset> {
        // Headers hold the low 32 bits of a count, or all of them.
        let check = |file: &Hdf5File, attribute: &str, slot: usize, rows: u64| {
            let stated = file.attribute::<i64>("Header", attribute)?.and_then(|counts| counts.get(slot).copied());
            match stated.filter(|&stated| stated as u32 != rows as u32) {
                Some(stated) => {
                    Err(damaged(file.path(), format!("{name} has {rows} rows, but {attribute} is {stated}")))
                }
                None => Ok(()),
            }
        };
        let mut dataset = Dataset::empty(name);
        for path in &self.paths {
            let file = Hdf5File::open(path)?;
            let is_there = name.split_once('/').is_some_and(|(group, _)| file.has(group)) && file.has(name);
            let rows = if is_there { dataset.append(&file)? } else { 0 };
            if let Some(counts) = counts {
                check(&file, counts.in_file, counts.slot, rows)?;
                if Some(path) == self.paths.last() {
                    check(&file, counts.in_all, counts.slot, dataset.rows())?;
                }
            }
        }
        Ok(dataset)
    }

    /// Datasets that have the same rows.
    pub fn table<const N: usize>(&self, names: [&str; N], counts: RowCounts) -> Result<[Dataset; N]> {
        let mut table = names.map(Dataset::empty);
        for place in 0..N {
            table[place] = self.dataset(names[place], Some(counts))?;
            if table[place].rows() != table[0].rows() {
                return Err(damaged(self.first(), format!("{} and {} differ in length", names[0], names[place])));
            }
        }
        Ok(table)
    }
}

/// The runs of numbers below `count` that the ascending `present` lacks, as a shell writes them.
fn gaps(present: impl Iterator<Item = u64>, count: u64) -> Vec<String> {
    let mut gaps = Vec::new();
    let mut next = 0;
    for number in present.chain([count]) {
        match number - next {
            0 => {}
            1 => gaps.push(next.to_string()),
            _ => gaps.push(format!("{{{next}..{}}}", number - 1)),
        }
        next = number.saturating_add(1);
    }
    gaps
}
