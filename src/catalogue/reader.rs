//! Reading a catalogue back, whatever its format and however many files it has.

use std::ffi::OsStr;
use std::fs::File;
use std::io::{Read, Seek};
use std::path::{Path, PathBuf};

use super::piece::{Piece, Split, cut_short, unreadable};
use super::{Format, ascii, binary};
use crate::ground::records::halo::Halo;
use crate::{Error, Result};

/// A halo catalogue in memory.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Catalogue {
    /// The rows, in the order of the files: the most massive halo first.
    pub halos: Vec<Halo>,
    /// The side of the box in comoving Mpc/h. Text files and MatchMaker's FITS files do not record it.
    pub box_size: Option<f64>,
    /// The redshift of the snapshot, recorded wherever the box size is.
    pub redshift: Option<f64>,
}

impl Catalogue {
    /// Reads a catalogue written by this program or by MatchMaker, telling the format from the content.
    ///
    /// One file of a per-rank catalogue, `PREFIX.K.ext`, brings in the others if it records how many there are.
    /// Text files and MatchMaker's FITS files do not, and are read alone. The 14 columns that MatchMaker's text files
    /// lack are zero.
    ///
    /// # Errors
    ///
    /// If a file is missing, cut short or not a catalogue, if the files are from different runs, or if this build
    /// lacks the Cargo feature for the format.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let mut piece = read_piece(path)?;
        match piece.split {
            Some(split) if split.files > 1 && piece.halos.len() as u64 != split.total_halos => {
                piece.halos = read_all_pieces(path, &piece, split)?;
            }
            Some(_) => {}
            None => warn_of_other_pieces(path),
        }
        let box_size = piece.box_size.filter(|side| side.is_finite() && *side > 0.0);
        Ok(Self { halos: piece.halos, box_size, redshift: piece.redshift.filter(|redshift| redshift.is_finite()) })
    }
}

fn read_piece(path: &Path) -> Result<Piece> {
    let failed = unreadable(path);
    if !path.metadata().map_err(failed)?.is_file() {
        return Err(Error::in_file(path, "this is not an ordinary file", "name the catalogue's file"));
    }
    let mut file = File::open(path).map_err(failed)?;
    let mut start = Vec::new();
    (&file).take(8).read_to_end(&mut start).and_then(|_| file.rewind()).map_err(failed)?;
    let format = match &start[..] {
        [] => return Err(cut_short(path, "the file is empty")),
        b"SIMPLE  " => Format::Fits,
        b"\x89HDF\r\n\x1a\n" => Format::Hdf5,
        start if binary::is_binary(start) => Format::Binary,
        _ => Format::Ascii,
    };
    format.check_built(path)?;
    match format {
        Format::Binary => binary::read(path, file),
        #[cfg(feature = "fits")]
        Format::Fits => super::fits::read(path, &file),
        #[cfg(feature = "hdf5")]
        Format::Hdf5 => super::hdf5::read(path),
        _ => ascii::read(path, file),
    }
}

/// Reads just the files that `named` counts, so that those left by a run on more ranks stay out.
fn read_all_pieces(path: &Path, named: &Piece, split: Split) -> Result<Vec<Halo>> {
    let mixed =
        |cause: String| Error::in_file(path, cause, "name a file of the latest run, or write the catalogue again");
    let Some(name) = PieceName::of(path).filter(|name| name.number < split.files) else {
        let cause = format!("this is one of {} files, but its name does not say which", split.files);
        return Err(Error::in_file(path, cause, "name the files PREFIX.0.ext, PREFIX.1.ext and so on"));
    };
    let mut halos = Vec::new();
    for sibling in (0..split.files).map(|number| name.sibling(number)) {
        if !sibling.exists() {
            let cause = format!("this file is missing from a catalogue of {} files", split.files);
            return Err(Error::in_file(&sibling, cause, "put all the files in one folder"));
        }
        let piece = read_piece(&sibling)?;
        if (piece.split, piece.box_size, piece.redshift) != (named.split, named.box_size, named.redshift) {
            return Err(mixed(format!("{} is from another run", sibling.display())));
        }
        halos.extend(piece.halos);
    }
    if halos.len() as u64 != split.total_halos {
        return Err(mixed(format!("the {} files hold {} halos, not {}", split.files, halos.len(), split.total_halos)));
    }
    Ok(halos)
}

fn warn_of_other_pieces(path: &Path) {
    if PieceName::of(path).is_some_and(|name| name.sibling(u64::from(name.number == 0)).exists()) {
        log::warn!(
            "{}: this looks like one rank's file, but it does not count the others, so it is read alone",
            path.display()
        );
    }
}

/// A name of the form `PREFIX.K.ext`.
struct PieceName<'a> {
    /// `PREFIX.K`, with its folder.
    stem: PathBuf,
    number: u64,
    extension: &'a OsStr,
}

impl<'a> PieceName<'a> {
    fn of(path: &'a Path) -> Option<Self> {
        let stem = path.with_extension("");
        let digits = stem.extension()?.to_str()?;
        let number = digits.parse().ok().filter(|number: &u64| number.to_string() == digits)?;
        Some(Self { stem, number, extension: path.extension()? })
    }

    fn sibling(&self, number: u64) -> PathBuf {
        let mut name = self.stem.with_extension(number.to_string()).into_os_string();
        name.extend([OsStr::new("."), self.extension]);
        name.into()
    }
}
