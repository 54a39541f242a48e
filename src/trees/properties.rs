//! What is copied from the catalogues for each node.

use std::path::PathBuf;

use super::cores::{Cores, Particle};
use crate::Result;
use crate::ground::records::particles::GAS;
use crate::runs::{Catalogue, Quantities, Quantity, Source};

/// Each with the name of its column.
pub const QUANTITIES: [(&str, Quantity); 9] = [
    ("SubhaloMass", Quantity::Mass),
    ("SubhaloPos", Quantity::Position),
    ("SubhaloVel", Quantity::Velocity),
    ("SubhaloSpin", Quantity::Spin),
    ("SubhaloVelDisp", Quantity::Dispersion),
    ("SubhaloVmax", Quantity::Vmax),
    ("SubhaloVmaxRad", Quantity::VmaxRadius),
    ("SubhaloHalfmassRad", Quantity::HalfMassRadius),
    ("Group_M_Crit200", Quantity::Critical200),
];

/// What is known of a quantity that only some catalogues may have.
#[derive(Default)]
struct Lack {
    first_without: Option<PathBuf>,
    is_anywhere: bool,
    is_reported: bool,
}

impl Lack {
    fn note(&mut self, name: &str, source: &Source, is_here: bool) {
        self.is_anywhere |= is_here;
        if !is_here {
            self.first_without.get_or_insert_with(|| source.path().to_owned());
        }
        if let Some(path) = self.first_without.as_ref().filter(|_| self.is_anywhere && !self.is_reported) {
            log::warn!("{} has no {name}, unlike other outputs, so the trees leave it out", path.display());
            self.is_reported = true;
        }
    }
}

/// The values of every node so far.
pub struct Properties {
    /// Members of all types.
    pub lengths: Vec<i32>,
    /// `None` for a halo with no core, in a catalogue that does not name the particle.
    pub most_bound: Vec<Option<Particle>>,
    /// One for each of [`QUANTITIES`], until a catalogue lacks it.
    pub reals: [Option<Vec<f32>>; QUANTITIES.len()],
    lacking: [Lack; QUANTITIES.len()],
}

impl Properties {
    pub fn new() -> Self {
        Self {
            lengths: Vec::new(),
            most_bound: Vec::new(),
            reals: std::array::from_fn(|_| Some(Vec::new())),
            lacking: Default::default(),
        }
    }

    pub fn append(&mut self, source: &Source, catalogue: &Catalogue, cores: &Cores) -> Result<()> {
        if catalogue.sizes.is_empty() {
            return Ok(());
        }
        let stored = Quantities::of(source, catalogue)?;
        let lengths = stored.lengths()?;
        match stored.most_bound_ids()? {
            Some(ids) => self.most_bound.extend(with_types(ids, catalogue, cores, &lengths)),
            None => self.most_bound.extend(cores.subhalos.iter().map(|core| cores.particles(core).next())),
        }
        self.lengths.extend(lengths);
        self.append_reals(source, |quantity| stored.read(quantity))
    }

    pub fn append_reals(&mut self, source: &Source, read: impl Fn(Quantity) -> Result<Option<Vec<f32>>>) -> Result<()> {
        for (place, (name, quantity)) in QUANTITIES.into_iter().enumerate() {
            let values = read(quantity)?;
            self.lacking[place].note(name, source, values.is_some());
            match (&mut self.reals[place], values) {
                (Some(earlier), Some(values)) => earlier.extend(values),
                (column, _) => *column = None,
            }
        }
        Ok(())
    }
}

/// No layout names the type of the most bound particle. But it is the first of its type, and so it is in the core unless
/// it is gas or a black hole, which has the ID of the gas that it formed from.
fn with_types(ids: Vec<u64>, catalogue: &Catalogue, cores: &Cores, lengths: &[i32]) -> Vec<Option<Particle>> {
    let particle = |(row, id): (usize, u64)| {
        let core = &cores.subhalos[row];
        if core.size == lengths[row] as u64 {
            return Some(Particle { id, kind: catalogue.kind as u8 });
        }
        let in_core = cores.particles(core).find(|particle| particle.id as u32 == id as u32);
        Some(Particle { id, kind: in_core.map_or(GAS as u8, |particle| particle.kind) })
    };
    ids.into_iter().enumerate().map(particle).collect()
}
