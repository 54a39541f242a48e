//! The settings of a match or a track.

use super::id_map::IdMap;

/// What to compare, and how. Start from [`Options::default`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// Snapshot tags, such as `032`, or ranges, such as `000..032`, to take from the runs that are folders.
    pub snapshots: Vec<String>,
    /// The number of particles in a core; 50 by default.
    pub n_bound: usize,
    /// How the dark-matter IDs of each run after the first follow from the first's, or one map for all of them.
    /// When empty, the maps are worked out from the IDs.
    pub id_maps: Vec<IdMap>,
    /// Whether [`match_runs`](super::match_runs) only warns about runs at different redshifts, where it would refuse them.
    pub allow_different_redshifts: bool,
    /// Whether subhalos are paired in place of FoF groups. A group number is then a row among the subhalos.
    pub subhalos: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            snapshots: Vec::new(),
            n_bound: 50,
            id_maps: Vec::new(),
            allow_different_redshifts: false,
            subhalos: false,
        }
    }
}
