//! The one form that every layout is read into.

use std::path::PathBuf;

use super::members::Members;
use crate::Error;

/// What a catalogue's rows are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Level {
    Groups,
    Subhalos,
}

impl Level {
    pub fn noun(self) -> &'static str {
        match self {
            Self::Groups => "group",
            Self::Subhalos => "subhalo",
        }
    }
}

/// The groups of one snapshot, or its subhalos, which then take the place of groups in all that follows.
///
/// The member lists stay on the disk.
pub struct Catalogue {
    pub path: PathBuf,
    pub level: Level,
    /// The dark-matter particles of each group.
    pub sizes: Vec<u64>,
    /// In Msun/h.
    pub masses: Option<Vec<f64>>,
    pub members: Members,
    /// The FoF group of each subhalo.
    pub hosts: Option<Vec<u32>>,
    /// The dark-matter particles of the whole snapshot.
    pub particles_in_box: Option<u64>,
}

impl Catalogue {
    pub fn of_groups(path: &std::path::Path, sizes: Vec<u64>, members: Members) -> Self {
        let path = path.to_owned();
        Self { path, level: Level::Groups, sizes, masses: None, members, hosts: None, particles_in_box: None }
    }

    pub fn listed_twice(&self, id: u64, [a, b]: [u32; 2]) -> Error {
        let noun = self.level.noun();
        let place = if a == b {
            format!("twice in {noun} {a}")
        } else {
            format!("in two {noun}s, {} and {}", a.min(b), a.max(b))
        };
        let remedy = "matching needs unique IDs: check that the files are complete and from one run";
        Error::in_file(&self.path, format!("particle {id} is listed {place}"), remedy)
    }
}
