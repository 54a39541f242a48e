//! The one form that every layout is read into.

use std::path::PathBuf;

use super::members::Members;
use crate::Error;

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
