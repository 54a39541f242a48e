//! A run of a catalogue's rows, in memory.

use super::halo::{Halo, Member, Structure};
use super::subhalo::Subhalo;

/// Consecutive halos with all that belongs to them. The parts that were not wanted are empty.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Rows {
    pub halos: Vec<Halo>,
    /// One a halo.
    pub structures: Vec<Structure>,
    /// Halo by halo and then by rank. [`Structure::subhalos`] counts each halo's.
    pub subhalos: Vec<Subhalo>,
    /// Halo by halo. With subhalos, each halo's go by subhalo, and those of no subhalo come last.
    pub members: Vec<Member>,
}
