//! Finds the catalogues of a run, and reads each layout into one form.

mod dataset;
mod eagle;
mod gadget;
mod members;
mod names;
mod own;
mod pieces;
mod run;

use std::path::{Path, PathBuf};

pub use members::{DarkMatter, Members, NO_GROUP};
use pieces::Pieces;
pub use run::Run;

use crate::ground::files::hdf5_io::Hdf5File;
use crate::{Error, Result};

/// The particle type of dark matter, in every layout.
const DARK_MATTER: usize = 1;
/// The usual unit of mass, in Msun/h.
const MASS_UNIT: f64 = 1e10;

/// The groups of one snapshot. It holds nothing that grows with the number of particles.
pub struct Catalogue {
    pub path: PathBuf,
    /// The dark-matter particles of each group.
    pub sizes: Vec<u64>,
    /// In Msun/h.
    pub masses: Option<Vec<f64>>,
    pub members: Members,
    /// The dark-matter particles of the whole snapshot.
    pub particles_in_box: Option<u64>,
}

impl Catalogue {
    pub fn listed_twice(&self, id: u64, [a, b]: [u32; 2]) -> Error {
        let place = if a == b {
            format!("twice in group {a}")
        } else {
            format!("in two groups, {} and {}", a.min(b), a.max(b))
        };
        let remedy = "matching needs unique IDs: check that the files are complete and from one run";
        Error::in_file(&self.path, format!("particle {id} is listed {place}"), remedy)
    }
}

#[derive(Clone, Copy)]
enum Layout {
    Own,
    Gadget,
    Eagle,
}

/// A catalogue whose pieces are all there, and of which only a header has been read.
pub struct Source {
    pub tag: String,
    pub redshift: f64,
    pub time: f64,
    layout: Layout,
    pieces: Pieces,
}

impl Source {
    /// The catalogue that `piece` belongs to.
    fn inspect(piece: &Path, tag: &str) -> Result<Self> {
        let file = Hdf5File::open(piece)?;
        let layout = Layout::detect(&file)?;
        let pieces = Pieces::around(&file)?;
        let redshift =
            file.scalar::<f64>("Header", "Redshift")?.filter(|redshift| redshift.is_finite() && *redshift > -1.0);
        let redshift = redshift.ok_or_else(|| damaged(piece, "the header has no valid Redshift"))?;
        let time = file.scalar("Header", "Time")?.unwrap_or(0.0);
        Ok(Self { tag: tag.to_owned(), redshift, time, layout, pieces })
    }

    pub fn path(&self) -> &Path {
        self.pieces.first()
    }

    pub fn open(&self) -> Result<Catalogue> {
        let catalogue = match self.layout {
            Layout::Own => own::read(self),
            Layout::Gadget => gadget::read(self),
            Layout::Eagle => eagle::read(self),
        }?;
        if !catalogue.sizes.is_empty() && catalogue.sizes.iter().all(|&size| size == 0) {
            let cause = "no group has any dark matter (particle type 1)";
            return Err(Error::in_file(self.path(), cause, "match catalogues in which that type was linked"));
        }
        Ok(catalogue)
    }

    /// The dataset `name` in Msun/h, if the catalogue has it.
    fn masses(&self, name: &'static str, groups: usize) -> Result<Option<Vec<f64>>> {
        let masses = self.pieces.dataset(name, None)?;
        if masses.rows() != groups as u64 {
            return Ok(None);
        }
        let unit = self.mass_unit()?;
        Ok(Some(masses.column::<f64>(0)?.into_iter().map(|mass| mass * unit).collect()))
    }

    /// The catalogue's unit of mass, in Msun/h.
    fn mass_unit(&self) -> Result<f64> {
        const SOLAR_MASS_IN_GRAMS: f64 = 1.989e33;
        let file = Hdf5File::open(self.path())?;
        for group in ["Header", "Parameters", "Units"] {
            if let Some(grams) = file.scalar::<f64>(group, "UnitMass_in_g")? {
                return Ok(grams / SOLAR_MASS_IN_GRAMS);
            }
        }
        Ok(MASS_UNIT)
    }

    /// The particle files that `piece` belongs to, which must be of the catalogue's time.
    fn particle_files(&self, piece: &Path) -> Result<Pieces> {
        let file = Hdf5File::open(piece)?;
        match file.scalar::<f64>("Header", "Redshift")? {
            Some(redshift) if (redshift - self.redshift).abs() > 1e-5 * (1.0 + self.redshift) => {
                let cause =
                    format!("this is at redshift {redshift}, but {} is at {}", self.path().display(), self.redshift);
                Err(Error::in_file(piece, cause, "keep each catalogue with the particles that it was made from"))
            }
            _ => Pieces::around(&file),
        }
    }
}

impl Layout {
    fn detect(file: &Hdf5File) -> Result<Self> {
        if own::recognises(file)? {
            return own::check_version(file).map(|()| Self::Own);
        }
        let has = |name: &str| Ok::<_, Error>(file.scalar::<f64>("Header", name)?.is_some());
        let (layout, is_ordered) = if file.has("FOF") || has("TotNgroups")? {
            (Self::Eagle, eagle::has_binding_order(file))
        } else if has("Ngroups_Total")? {
            (Self::Gadget, gadget::has_binding_order(file)?)
        } else if has("NumGroups_Total")? {
            // SWIFT's own FoF output.
            return Err(no_binding_order(file.path()));
        } else {
            let remedy = "give SUBFIND output, or make a catalogue with `matchmaker find --format hdf5`";
            return Err(Error::in_file(file.path(), "this is not a halo catalogue of a known layout", remedy));
        };
        if is_ordered { Ok(layout) } else { Err(no_binding_order(file.path())) }
    }
}

fn no_binding_order(path: &Path) -> Error {
    let cause = "this catalogue has no binding order, so the most bound particles are not known";
    Error::in_file(path, cause, "use SUBFIND output, or make a catalogue with `matchmaker find --format hdf5`")
}

fn damaged(path: &Path, cause: impl std::fmt::Display) -> Error {
    Error::in_file(path, cause, "the file is damaged or from another run: copy it again")
}
