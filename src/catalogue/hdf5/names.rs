//! The attributes that only our own catalogues have.

/// The `/Header` attribute that marks a file as ours, and its value.
pub const VERSION_ATTRIBUTE: &str = "MatchmakerFormatVersion";
pub const VERSION: i32 = 1;
/// The `/Header` attribute with the snapshot's particles of each type.
pub const COUNTS_ATTRIBUTE: &str = "SnapshotCounts";
