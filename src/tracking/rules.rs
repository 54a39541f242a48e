//! What one output's tracks are followed with.

use crate::ground::records::halo::Source;
use crate::ground::records::particles::{DARK_TYPES, STARS};
use crate::ground::records::track_settings::TrackSettings;
use crate::subhalo;

pub struct Rules<'a> {
    pub settings: &'a TrackSettings,
    pub tracers: TracerTypes,
    /// Gravity, the expansion, and what is measured.
    pub subhalos: subhalo::Rules,
    /// The numbers of this output and of the one before.
    pub output: i32,
    pub previous_output: i32,
}

/// The types that stay with a subhalo, and so can say where it has gone.
#[derive(Clone, Copy)]
pub struct TracerTypes(u32);

impl TracerTypes {
    pub fn new(settings: &TrackSettings, linked_types: &[usize]) -> Self {
        let linked_dark = linked_types.iter().copied().filter(|kind| DARK_TYPES.contains(kind));
        let usual = || linked_dark.chain([DARK_TYPES[0], STARS]).collect();
        let types: Vec<usize> = settings.tracer_types.clone().unwrap_or_else(usual);
        Self(types.into_iter().fold(0, |bits, kind| bits | 1 << kind))
    }

    pub fn has_type(self, kind: usize) -> bool {
        self.0 >> kind & 1 == 1
    }

    pub fn has(self, particle: Source) -> bool {
        self.has_type(particle.mass_type())
    }
}
