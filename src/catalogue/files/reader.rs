//! Reading a catalogue back, whatever its format and however many files it has.

use std::fs::File;
use std::io::{Read, Seek};
use std::path::{Path, PathBuf};

use super::names::PieceName;
use crate::catalogue::contents::counts::Counts;
use crate::catalogue::formats::piece::{Depth, Piece, cut_short, unreadable};
use crate::catalogue::formats::{ascii, binary};
use crate::catalogue::{Format, Header};
use crate::ground::records::halo::Halo;
use crate::ground::records::rows::Rows;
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
    /// The box's lowest corner in comoving Mpc/h, if its boundary is open. FITS and HDF5 files record it.
    pub origin: Option<[f64; 3]>,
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
        let (header, rows) = read(path.as_ref(), Depth::Halos)?;
        Ok(Self {
            halos: rows.halos,
            box_size: header.known_box_size(),
            redshift: header.known_redshift(),
            origin: header.origin,
        })
    }
}

/// Reads the files that [`Catalogue::read`] does, to a given depth.
pub fn read(path: &Path, depth: Depth) -> Result<(Header, Rows)> {
    let piece = read_piece(path, depth)?;
    if piece.files.is_none() {
        warn_of_other_pieces(path);
    }
    let (mut header, rows) = match piece.files {
        Some(files) if files > 1 && piece.rows.halos.len() as u64 != piece.header.total_halos => {
            (piece.header.clone(), read_all_pieces(path, piece, files, depth)?)
        }
        _ => (piece.header, piece.rows),
    };
    let counts = Counts::of(&rows);
    (header.total_halos, header.total_members) = (counts.halos, counts.members);
    Ok((header, rows))
}

/// The file, and all that its name says may be other ranks' files of the same catalogue.
pub fn files_of(path: &Path) -> Vec<PathBuf> {
    let siblings = PieceName::of(path).into_iter().flat_map(|name| (0..).map(move |number| name.sibling(number)));
    siblings.take_while(|sibling| sibling.exists()).chain([path.to_owned()]).collect()
}

#[cfg_attr(not(feature = "hdf5"), expect(unused_variables))]
fn read_piece(path: &Path, depth: Depth) -> Result<Piece> {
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
        Format::Fits => crate::catalogue::formats::fits::read(path, &file),
        #[cfg(feature = "hdf5")]
        Format::Hdf5 => crate::catalogue::formats::hdf5::read(path, depth),
        _ => ascii::read(path, file),
    }
}

/// Reads just the files that `named` counts, so that those left by a run on more ranks stay out.
fn read_all_pieces(path: &Path, named: Piece, files: u64, depth: Depth) -> Result<Rows> {
    let mixed =
        |cause: String| Error::in_file(path, cause, "name a file of the latest run, or write the catalogue again");
    let Some(name) = PieceName::of(path).filter(|name| name.number < files) else {
        let cause = format!("this is one of {files} files, but its name does not say which");
        return Err(Error::in_file(path, cause, "name the files PREFIX.0.ext, PREFIX.1.ext and so on"));
    };
    let Piece { header, rows: mut named_rows, .. } = named;
    let mut whole = Rows::default();
    for number in 0..files {
        let sibling = name.sibling(number);
        if !sibling.exists() {
            let cause = format!("this file is missing from a catalogue of {files} files");
            return Err(Error::in_file(&sibling, cause, "put all the files in one folder"));
        }
        let rows = if number == name.number {
            std::mem::take(&mut named_rows)
        } else {
            let piece = read_piece(&sibling, depth)?;
            if piece.files != Some(files) || piece.header != header {
                return Err(mixed(format!("{} is from another run", sibling.display())));
            }
            piece.rows
        };
        whole.halos.extend(rows.halos);
        whole.structures.extend(rows.structures);
        whole.subhalos.extend(rows.subhalos);
        whole.members.extend(rows.members);
    }
    if whole.halos.len() as u64 != header.total_halos {
        return Err(mixed(format!("the {files} files hold {} halos, not {}", whole.halos.len(), header.total_halos)));
    }
    Ok(whole)
}

fn warn_of_other_pieces(path: &Path) {
    if PieceName::of(path).is_some_and(|name| name.sibling(u64::from(name.number == 0)).exists()) {
        log::warn!(
            "{}: this looks like one rank's file, but it does not count the others, so it is read alone",
            path.display()
        );
    }
}
