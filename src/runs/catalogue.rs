//! The one form that every layout is read into.

use std::path::PathBuf;

use super::members::{DARK_MATTER, Members};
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
    /// The one particle type that is followed. It is usually dark matter.
    pub kind: usize,
    /// The particles of that type in each group.
    pub sizes: Vec<u64>,
    /// In Msun/h.
    pub masses: Option<Vec<f64>>,
    pub members: Members,
    /// The FoF group of each subhalo.
    pub hosts: Option<Vec<u32>>,
    /// The particles of that type in the whole snapshot.
    pub particles_in_box: Option<u64>,
}

impl Catalogue {
    pub fn of_groups(path: &std::path::Path, kind: usize, sizes: Vec<u64>, members: Members) -> Self {
        let path = path.to_owned();
        Self { path, level: Level::Groups, kind, sizes, masses: None, members, hosts: None, particles_in_box: None }
    }

    /// What the followed particles are called.
    pub fn particles(&self) -> String {
        if self.kind == DARK_MATTER {
            "dark-matter particles".to_owned()
        } else {
            format!("particles of type {}", self.kind)
        }
    }

    pub fn listed_twice(&self, id: u64, [a, b]: [u32; 2]) -> Error {
        let noun = self.level.noun();
        let place = if a == b {
            format!("twice in {noun} {a}")
        } else {
            format!("in two {noun}s, {} and {}", a.min(b), a.max(b))
        };
        let remedy = "matching needs unique IDs, and the file may be damaged: check that the files are complete and from one run";
        Error::damaged(&self.path, format!("particle {id} is listed {place}"), remedy)
    }
}
