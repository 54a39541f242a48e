//! The settings of merger trees.

/// Which outputs to link, and how. Start from [`Options::default`].
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// Snapshot tags, such as `032`, or ranges, such as `000..032`, to take from a folder. When empty, all of them.
    pub snapshots: Vec<String>,
    /// How many outputs a subhalo with no descendant may be missing from, and still link to one with no progenitor.
    pub skip: usize,
}
