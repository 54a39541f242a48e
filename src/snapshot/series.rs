//! The numbered files of a split snapshot, and the checks that they belong together.

use std::collections::HashMap;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use super::formats;
use super::piece::{Piece, Quantity, Stated};
use super::source::Source;
use crate::ground::records::particles::TYPE_COUNT;
use crate::{Error, Result};

const MIXED: &str = "these files are not from one snapshot: copy them again";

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

    pub fn piece(&self, number: u64) -> PathBuf {
        self.with(&format!(".{number:0digits$}", digits = self.digits))
    }

    fn with(&self, middle: &str) -> PathBuf {
        OsString::from_iter([self.stem.as_os_str(), middle.as_ref(), &self.extension]).into()
    }
}

/// All the files of a snapshot.
pub struct Series {
    /// The file, or the stem of the pieces.
    pub path: PathBuf,
    pub stated: Stated,
    pub pieces: Vec<Piece>,
    pub counts: [u64; TYPE_COUNT],
}

/// Opens the snapshot to which `file` belongs. Its header says which names to expect, so no stray file gets in.
pub fn open(file: &Path) -> Result<Series> {
    let (mut stated, named) = formats::open(file)?;
    let name = Name::of(file);
    let files = file_count(&name, &stated, &named)?;
    let (path, pieces) = if files == 1 {
        (file.to_owned(), vec![named])
    } else {
        check_presence(&name, file, files)?;
        let mut headers = Vec::new();
        let mut pieces = Vec::new();
        for number in 0..files {
            let (other, piece) = formats::open(&name.piece(number))?;
            check_agreement((file, &stated), (piece.path(), &other))?;
            headers.push(other);
            pieces.push(piece);
        }
        stated = fullest_header(headers, &pieces)?;
        check_distinct(&pieces)?;
        (name.stem, pieces)
    };
    let counts =
        std::array::from_fn(|kind| pieces.iter().fold(0, |sum: u64, piece| sum.saturating_add(piece.counts[kind])));
    check_totals(&path, &stated, &counts)?;
    for (mass, count) in stated.mass_table.iter_mut().zip(counts) {
        // The masses of absent types may be junk.
        *mass = if count == 0 { 0.0 } else { *mass };
    }
    Ok(Series { path, stated, pieces, counts })
}

/// Whether a numbered file is a whole snapshot by itself.
pub fn stands_alone(file: &Path) -> bool {
    formats::open(file).is_ok_and(|(stated, piece)| file_count(&Name::of(file), &stated, &piece) == Ok(1))
}

fn file_count(name: &Name, stated: &Stated, piece: &Piece) -> Result<u64> {
    let has_totals = stated.totals.iter().any(|&total| total > 0);
    let present = || piece.counts.iter().zip(stated.totals).filter(|&(&count, _)| count > 0);
    let holds_all = present().count() > 0 && present().all(|(&count, total)| count == u64::from(total));
    match (name.number, stated.files) {
        (None, 0 | 1) => Ok(1),
        // Tools that join pieces often leave the file count as it was.
        (None, _) if piece.counts == stated.totals.map(u64::from) => Ok(1),
        (None, files) => Err(Error::in_file(
            piece.path(),
            format!("the header says that this is one of {files} files, but the name has no number"),
            "name the files STEM.0, STEM.1 and so on, or STEM.0.hdf5, STEM.1.hdf5",
        )),
        (Some(_), 0 | 1) if holds_all || (stated.files == 1 && !has_totals) => Ok(1),
        // Some writers leave the file count unset.
        (Some(number), 0 | 1) => {
            let files = (0..).take_while(|&number| name.piece(number).exists()).count() as u64;
            Ok(if number < files { files } else { 1 })
        }
        (Some(number), files) if number >= files => Err(Error::in_file(
            piece.path(),
            format!("the header counts {files} files, which are numbered from 0 to {}", files - 1),
            "name one of those, or correct the numbering",
        )),
        (Some(_), files) => Ok(files),
    }
}

fn check_presence(name: &Name, named: &Path, files: u64) -> Result<()> {
    const SHOWN: usize = 4;
    let missing: Vec<u64> = (0..files).filter(|&number| !name.piece(number).exists()).take(SHOWN + 1).collect();
    let Some(&first) = missing.first() else { return Ok(()) };
    let others: Vec<String> = missing.iter().take(SHOWN).skip(1).map(u64::to_string).collect();
    let others = match missing.len() {
        1 => String::new(),
        count => format!(" (also {}{})", others.join(", "), if count > SHOWN { " and more" } else { "" }),
    };
    let cause = format!("this piece is missing{others}: {} is one of {files} files", named.display());
    Err(Error::in_file(&name.piece(first), cause, "copy all the files into one folder"))
}

fn check_agreement((first_path, first): (&Path, &Stated), (path, other): (&Path, &Stated)) -> Result<()> {
    let facts = |stated: &Stated| {
        [
            ("number of files", stated.files.to_string()),
            ("time", format!("{:?}", stated.time)),
            ("redshift", format!("{:?}", stated.redshift)),
            ("box size", format!("{:?}", stated.box_size)),
            ("total of each type", format!("{:?}", stated.totals)),
            ("Omega_m", format!("{:?}", stated.cosmology.omega_matter.unwrap_or(0.0))),
            ("Omega_Lambda", format!("{:?}", stated.cosmology.omega_lambda.unwrap_or(0.0))),
            ("h", format!("{:?}", stated.cosmology.hubble.unwrap_or(0.0))),
        ]
    };
    match facts(first).into_iter().zip(facts(other)).find(|(expected, found)| expected != found) {
        None => Ok(()),
        Some(((what, expected), (_, found))) => {
            let cause = format!("the {what} is {found} here, but {expected} in {}", first_path.display());
            Err(Error::in_file(path, cause, MIXED))
        }
    }
}

/// A file without particles of a type need not give their mass, nor an empty file the units of its datasets.
fn fullest_header(headers: Vec<Stated>, pieces: &[Piece]) -> Result<Stated> {
    let holders = |wanted: &dyn Fn(&Piece) -> bool| -> Vec<_> {
        headers.iter().zip(pieces).filter(|(_, piece)| wanted(piece)).collect()
    };
    let filled = holders(&|piece| piece.counts.iter().any(|&count| count > 0));
    let mut fullest = filled.first().map_or(&headers[0], |(stated, _)| stated).clone();
    let units = |stated: &Stated| format!("{:?}", (stated.length_unit, stated.mass_unit, stated.velocity_unit));
    if let Some((_, piece)) = filled.iter().find(|(stated, _)| units(stated) != units(&fullest)) {
        let cause = format!("the units are not those of {}", filled[0].1.path().display());
        return Err(Error::in_file(piece.path(), cause, MIXED));
    }
    for kind in 0..TYPE_COUNT {
        let holders = holders(&|piece| piece.counts[kind] > 0);
        let Some(&(first, first_piece)) = holders.first() else { continue };
        let mass = first.mass_table[kind];
        if let Some((other, piece)) = holders.iter().find(|(other, _)| other.mass_table[kind].total_cmp(&mass).is_ne())
        {
            let (found, first_path) = (other.mass_table[kind], first_piece.path().display());
            let cause = format!("the mass of type {kind} is {found} here, but {mass} in {first_path}");
            return Err(Error::in_file(piece.path(), cause, MIXED));
        }
        fullest.mass_table[kind] = mass;
    }
    Ok(fullest)
}

/// Pieces of equal size pass every other check when one is a copy of another, so their first particles are compared.
fn check_distinct(pieces: &[Piece]) -> Result<()> {
    let mut sizes = HashMap::new();
    pieces.iter().for_each(|piece| *sizes.entry(piece.counts).or_insert(0) += 1);
    let (mut seen, mut buffer) = (HashMap::new(), Vec::new());
    for piece in pieces.iter().filter(|piece| sizes[&piece.counts] > 1) {
        let Some(kind) = piece.counts.iter().position(|&count| count > 0) else { continue };
        let source = Source::open(piece)?;
        let mut first_particle = Vec::new();
        for quantity in [Quantity::Position, Quantity::Id] {
            if let Some(column) = piece.column(kind, quantity) {
                first_particle.extend(source.read(column, quantity, 0..1, &mut buffer)?.bytes);
            }
        }
        if first_particle.iter().any(|&byte: &u8| byte != 0)
            && let Some(twin) = seen.insert((piece.counts, first_particle), piece.path())
        {
            let cause = format!("this piece starts with the same particle as {}", twin.display());
            return Err(Error::in_file(piece.path(), cause, "one is a copy of the other: copy both again"));
        }
    }
    Ok(())
}

/// A total beside no particles is no fault: LGadget keeps a high word there, and SWIFT counts types that it left out.
fn check_totals(path: &Path, stated: &Stated, counts: &[u64; TYPE_COUNT]) -> Result<()> {
    const MOST_PARTICLES: u64 = 1 << 48;
    for (kind, (&count, total)) in counts.iter().zip(stated.totals).enumerate() {
        if count > MOST_PARTICLES || (count > 0 && total > 0 && count as u32 != total) {
            let cause = format!("there are {count} particles of type {kind}, but the header's total is {total}");
            return Err(Error::in_file(path, cause, "a piece is missing or a header is damaged: copy the files again"));
        }
    }
    Ok(())
}
