//! The numbered files of a split snapshot, and the checks that they belong together.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use super::name::Name;
use crate::ground::records::particles::TYPE_COUNT;
use crate::snapshot::Options;
use crate::snapshot::formats::{self, Whole};
use crate::snapshot::stored::gathered::census::Takers;
use crate::snapshot::stored::piece::{DARK_MATTER_FIRST, Piece, Quantity};
use crate::snapshot::stored::stated::Stated;
use crate::snapshot::values::sample;
use crate::snapshot::values::source::Source;
use crate::{Error, Result};

const MIXED: &str = "these files are not from one snapshot: copy them again";

/// All the files of a snapshot.
pub struct Series {
    /// The file, or the stem of the pieces.
    pub path: PathBuf,
    pub stated: Stated,
    pub pieces: Vec<Piece>,
    pub counts: [u64; TYPE_COUNT],
}

/// Opens the snapshot to which `file` belongs.
pub fn open(file: &Path, options: &Options, takers: Takers<'_>) -> Result<Series> {
    let Some(format) = Whole::of(file) else { return open_numbered(file) };
    let (path, stated, pieces) = format.open(file, options, takers)?;
    check_distinct(&pieces)?;
    Ok(Series { path, stated, counts: total_counts(&pieces), pieces })
}

fn total_counts(pieces: &[Piece]) -> [u64; TYPE_COUNT] {
    std::array::from_fn(|kind| pieces.iter().fold(0, |sum: u64, piece| sum.saturating_add(piece.counts[kind])))
}

/// The file's header says which names to expect, so no stray file gets in.
fn open_numbered(file: &Path) -> Result<Series> {
    let (stated, named) = formats::open(file)?;
    let name = Name::of(file);
    let files = file_count(&name, &stated, &named)?;
    // Beside a piece's number, too few particles mean that other pieces are missing.
    let may_be_part = files == 1 && (name.number.is_none() || stated.parent_counts.is_some());
    let (path, headers, pieces) = if files == 1 {
        (file.to_owned(), vec![stated], vec![named])
    } else {
        check_presence(&name, file, files)?;
        let (mut headers, mut pieces) = (Vec::new(), Vec::new());
        for number in 0..files {
            let (other, piece) = formats::open(&name.piece(number))?;
            check_agreement((file, &stated), (piece.path(), &other))?;
            headers.push(other);
            pieces.push(piece);
        }
        check_distinct(&pieces)?;
        (name.stem, headers, pieces)
    };
    let counts = total_counts(&pieces);
    let mut series = Series { path, stated: fullest_header(&headers, &pieces)?, pieces, counts };
    for kind in 0..TYPE_COUNT {
        series.settle_mass(kind, &headers);
        series.check_total(kind, may_be_part)?;
    }
    Ok(series)
}

impl Series {
    /// Makes one quantity of a type unusable, which stops only the jobs that need it. An earlier fault stands.
    pub fn blame(&mut self, kind: usize, quantity: Quantity, error: &Error) {
        if quantity == Quantity::Mass {
            self.stated.mass_table[kind] = 0.0;
        }
        for piece in self.pieces.iter_mut().filter(|piece| piece.check(kind, quantity).is_ok()) {
            piece.set(kind, quantity, Err(error.clone()));
        }
    }

    /// Takes the header's mass from the files that have the type, since in others it may be junk.
    fn settle_mass(&mut self, kind: usize, headers: &[Stated]) {
        let holders = headers.iter().zip(&self.pieces).filter(|(_, piece)| piece.counts[kind] > 0);
        let mut masses = holders.map(|(stated, piece)| (stated.mass_table[kind], piece.path()));
        let (mass, first_path) = masses.next().unwrap_or((0.0, &self.path));
        if let Some((other, path)) = masses.find(|(other, _)| other.total_cmp(&mass).is_ne()) {
            let cause = format!("the mass of type {kind} is {other} here, but {mass} in {}", first_path.display());
            let error = Error::in_file(path, cause, MIXED);
            drop(masses);
            return self.blame(kind, Quantity::Mass, &error);
        }
        drop(masses);
        // Some writers put one particle's mass in the header, and each particle's own beside it.
        let stored = || sample::values(&self.pieces, kind, Quantity::Mass).unwrap_or_default();
        let is_overruled = mass != 0.0 && stored().iter().any(|&own| own > 0.0 && (own / mass - 1.0).abs() > 1e-5);
        self.stated.mass_table[kind] = if is_overruled { 0.0 } else { mass };
    }

    /// A total beside no particles is no fault: LGadget keeps a high word there, and SWIFT counts types that it left out.
    fn check_total(&mut self, kind: usize, may_be_part: bool) -> Result<()> {
        const MOST_PARTICLES: u64 = 1 << 48;
        let (count, total) = (self.counts[kind], self.stated.totals[kind]);
        let is_part = may_be_part && (count < total.into() || self.stated.parent_counts.is_some());
        if count <= MOST_PARTICLES && (count == 0 || total == 0 || count as u32 == total || is_part) {
            return Ok(());
        }
        let cause = format!("there are {count} particles of type {kind}, but the header's total is {total}");
        let error = Error::in_file(&self.path, cause, "a piece is missing or the header is wrong: copy or correct it");
        self.blame(kind, Quantity::Position, &error);
        // Sums of such counts could overflow.
        if count > MOST_PARTICLES {
            self.pieces.iter().try_for_each(|piece| piece.check(kind, Quantity::Position))?;
        }
        Ok(())
    }
}

/// Whether a numbered file is a whole snapshot by itself.
pub fn stands_alone(file: &Path) -> bool {
    Whole::of(file).is_some()
        || formats::open(file).is_ok_and(|(stated, piece)| file_count(&Name::of(file), &stated, &piece) == Ok(1))
}

fn file_count(name: &Name, stated: &Stated, piece: &Piece) -> Result<u64> {
    let has_totals = stated.totals.iter().any(|&total| total > 0);
    let present = || piece.counts.iter().zip(stated.totals).filter(|&(&count, _)| count > 0);
    let holds_all = present().count() > 0 && present().all(|(&count, total)| count == u64::from(total));
    match (name.number, stated.files) {
        _ if stated.parent_counts.is_some() => Ok(1),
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

/// An empty file need not give the units of its datasets, nor one without gas those of the internal energy.
fn fullest_header(headers: &[Stated], pieces: &[Piece]) -> Result<Stated> {
    let is_filled = |(_, piece): &(&Stated, &Piece)| piece.counts.iter().any(|&count| count > 0);
    let filled: Vec<_> = headers.iter().zip(pieces).filter(is_filled).collect();
    let mut fullest = filled.first().map_or(&headers[0], |(stated, _)| stated).clone();
    let units = |Stated { units, .. }: &Stated| format!("{:?}", (units.length, units.mass, units.velocity));
    if let Some((_, piece)) = filled.iter().find(|(stated, _)| units(stated) != units(&fullest)) {
        let cause = format!("the units are not those of {}", filled[0].1.path().display());
        return Err(Error::in_file(piece.path(), cause, MIXED));
    }
    if let Some((with_gas, _)) = filled.iter().find(|(_, piece)| piece.counts[0] > 0) {
        fullest.units.energy_exponent = with_gas.units.energy_exponent;
        fullest.units.star_formation_rate = with_gas.units.star_formation_rate;
    }
    fullest.has_higher_types = headers.iter().any(|stated| stated.has_higher_types);
    Ok(fullest)
}

/// Pieces of equal size pass every other check when one is a copy of another, so their first particles are compared.
fn check_distinct(pieces: &[Piece]) -> Result<()> {
    let mut sizes = HashMap::new();
    pieces.iter().for_each(|piece| *sizes.entry(piece.counts).or_insert(0) += 1);
    let (mut seen, mut buffer) = (HashMap::new(), Vec::new());
    for piece in pieces.iter().filter(|piece| sizes[&piece.counts] > 1) {
        let Some(kind) = DARK_MATTER_FIRST.into_iter().find(|&kind| piece.counts[kind] > 0) else { continue };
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
