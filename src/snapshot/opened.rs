//! A snapshot whose files have been found and checked.

use std::collections::HashSet;
use std::ffi::OsString;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::Header;
use super::stored::piece::{Piece, Quantity, holders};
use super::units::Units;
use crate::Result;
use crate::ground::records::particles::TYPE_COUNT;

/// A snapshot whose headers have been checked. It holds no open file, so one rank can send it to the others.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Snapshot {
    /// Unlike a `PathBuf`, this serialises even when it is not UTF-8.
    pub(super) path: OsString,
    pub(super) format: String,
    pub(super) header: Header,
    pub(super) units: Units,
    /// In the file's unit. Zero where each particle has its own mass.
    pub(super) mass_table: [f64; TYPE_COUNT],
    /// A type whose mass in the table is only that of a sample.
    pub(super) presumed_mass: Option<usize>,
    pub(super) pieces: Vec<Piece>,
    pub(super) virtual_file: Option<OsString>,
    pub(super) rows_for_ids: bool,
    pub(super) omissions: Vec<String>,
    pub(super) notes: Vec<String>,
}

impl Snapshot {
    pub fn header(&self) -> &Header {
        &self.header
    }

    /// The file, or the stem that the pieces share.
    pub fn path(&self) -> &Path {
        Path::new(&self.path)
    }

    /// Each piece, each file that a piece leads to, and SWIFT's virtual file beside the pieces.
    pub fn files(&self) -> Vec<&Path> {
        let mut seen = HashSet::new();
        let files = self.pieces.iter().flat_map(Piece::files).chain(self.virtual_file.as_ref().map(Path::new));
        files.filter(|&file| seen.insert(file)).collect()
    }

    /// The file format and the number of files, in words.
    pub fn format(&self) -> &str {
        &self.format
    }

    /// The file's units and how they are known, in words.
    pub fn units(&self) -> String {
        self.units.to_string()
    }

    /// What else was found, and what was made of it.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// Whether the type has particles with positions and masses. Tracers have neither.
    pub fn has_mass(&self, kind: usize) -> bool {
        self.header.counts[kind] > 0 && self.require_matter(kind).is_ok()
    }

    /// Whether all particles of these types have IDs.
    pub fn has_ids(&self, types: &[usize]) -> bool {
        types.iter().all(|&kind| self.has(kind, Quantity::Id))
    }

    /// Makes rows stand in for the IDs of every type, so that none can equal a real ID of another.
    pub fn use_rows_for_ids(&mut self) {
        self.rows_for_ids = true;
    }

    /// Whether there is gas with internal energies, and not entropies in their place.
    pub fn has_internal_energy(&self) -> bool {
        self.header.counts[0] > 0 && self.has(0, Quantity::Energy)
    }

    pub(super) fn has(&self, kind: usize, quantity: Quantity) -> bool {
        holders(&self.pieces, kind).all(|piece| piece.column(kind, quantity).is_some())
    }

    /// Fails, naming what is missing, unless the type's particles can be members of halos.
    pub fn require(&self, kind: usize) -> Result<()> {
        self.require_with_masses(kind, &[Quantity::Position, Quantity::Velocity])?;
        // IDs may be left out, but not from some of the files only.
        let any_has_ids = holders(&self.pieces, kind).any(|piece| piece.column(kind, Quantity::Id).is_some());
        holders(&self.pieces, kind).try_for_each(|piece| {
            if any_has_ids { piece.require(kind, &[Quantity::Id]) } else { piece.check(kind, Quantity::Id) }
        })
    }

    /// Fails, naming what is missing, unless the type has positions and masses.
    pub fn require_matter(&self, kind: usize) -> Result<()> {
        self.require_with_masses(kind, &[Quantity::Position])
    }

    fn require_with_masses(&self, kind: usize, others: &[Quantity]) -> Result<()> {
        let masses = self.common_mass(kind).is_none().then_some(Quantity::Mass);
        let quantities: Vec<Quantity> = others.iter().copied().chain(masses).collect();
        holders(&self.pieces, kind).try_for_each(|piece| piece.require(kind, &quantities))
    }

    /// The mass that the header gives to every particle of a type, in 10¹⁰ Msun/h.
    pub fn common_mass(&self, kind: usize) -> Option<f64> {
        (self.mass_table[kind] > 0.0).then(|| self.mass_table[kind] * self.units.mass)
    }

    /// Particles that the header counts but that no job can have, each set in words.
    pub fn omissions(&self) -> &[String] {
        &self.omissions
    }
}
