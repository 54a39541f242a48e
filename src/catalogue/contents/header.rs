//! What a catalogue file says about itself.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::ground::records::cosmology::Cosmology;
use crate::ground::records::particles::TYPE_COUNT;
use crate::ground::space::cube::Cube;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    #[default]
    Ascii,
    Fits,
    Binary,
    Hdf5,
}

impl Format {
    /// `PREFIX.ext`, or `PREFIX.PART.ext` when each rank writes its own file.
    pub fn path(self, prefix: &Path, part: Option<usize>) -> PathBuf {
        let extension = match self {
            Self::Ascii => "txt",
            Self::Fits => "fits",
            Self::Binary => "dat",
            Self::Hdf5 => "hdf5",
        };
        let mut name = prefix.as_os_str().to_owned();
        name.push(part.map_or(format!(".{extension}"), |part| format!(".{part}.{extension}")));
        name.into()
    }

    /// Refuses a format whose library this build lacks.
    #[cfg_attr(all(feature = "fits", feature = "hdf5"), expect(unused_variables))]
    pub fn check_built(self, path: &Path) -> crate::Result<()> {
        match self {
            #[cfg(not(feature = "fits"))]
            Self::Fits => Err(crate::Error::missing_feature("fits", "a FITS catalogue").about(path)),
            #[cfg(not(feature = "hdf5"))]
            Self::Hdf5 => Err(crate::Error::missing_feature("hdf5", "an HDF5 catalogue").about(path)),
            _ => Ok(()),
        }
    }
}

/// What is the same in every file of a catalogue. Read from a file, it has 0 for what the file does not record.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Header {
    /// In comoving Mpc/h.
    pub box_size: f64,
    /// As in [`Cube`]. With one, the boundary is open.
    pub origin: Option<[f64; 3]>,
    pub scale_factor: f64,
    pub redshift: f64,
    /// The time of a run that does not expand, in its own unit.
    pub static_time: Option<f64>,
    pub cosmology: Cosmology,
    /// The snapshot's particles of each type.
    pub snapshot_counts: [u64; TYPE_COUNT],
    /// Whether the snapshot has no IDs, so that rows stand in for them.
    pub rows_for_ids: bool,
    /// That of the finest dark matter in 10¹⁰ Msun/h, or 0.
    pub particle_mass: f64,
    pub settings: Settings,
    /// Halos in all the files together.
    pub total_halos: u64,
    pub total_subhalos: u64,
    /// Members of all the halos in all the files.
    pub total_members: u64,
    /// For one rank's share of a catalogue in memory, the `ID` of its first halo.
    pub share_start: Option<u64>,
}

impl Header {
    pub fn cube(&self) -> Cube {
        Cube { side: self.box_size, origin: self.origin }
    }

    pub fn known_box_size(&self) -> Option<f64> {
        Some(self.box_size).filter(|side| side.is_finite() && *side > 0.0)
    }

    pub fn known_redshift(&self) -> Option<f64> {
        Some(self.redshift).filter(|redshift| redshift.is_finite() && self.scale_factor != 0.0)
    }
}

/// The parameters that decide a catalogue's content.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Settings {
    /// The linking length over the mean spacing of the linked particles.
    pub b_fof: f64,
    /// In comoving Mpc/h.
    pub linking_length: f64,
    pub np_min: u64,
    pub linked_types: Vec<usize>,
    pub attached_types: Vec<usize>,
    /// In comoving Mpc/h.
    pub softening: f64,
    /// Whether overdensity masses and radii were measured, which takes a cosmology.
    pub overdensities: bool,
    /// Whether the members' star formation rates were summed, which takes gas that has them.
    pub star_formation: bool,
    /// Present if, and only if, subhalos were looked for.
    pub subhalos: Option<SubhaloSettings>,
}

/// The neighbour counts of the subhalo finder.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct SubhaloSettings {
    /// The linked particles within a density's kernel: SUBFIND's `DesNumNgb`.
    pub density_neighbours: usize,
    /// The members searched for denser ones, and the smallest subhalo: SUBFIND's `DesLinkNgb`.
    pub link_neighbours: usize,
}

impl Default for SubhaloSettings {
    fn default() -> Self {
        Self { density_neighbours: 64, link_neighbours: 20 }
    }
}
