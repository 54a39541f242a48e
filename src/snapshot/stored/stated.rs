//! What a file's header says about the whole snapshot, in the file's units and not yet checked.

use crate::ground::records::cosmology::Cosmology;
use crate::ground::records::particles::TYPE_COUNT;
use crate::snapshot::Unit;

#[derive(Clone, Debug, Default)]
pub struct Stated {
    pub format: String,
    /// Zero if the header does not say.
    pub files: u64,
    /// Only the low 32 bits of the totals can be trusted. Zero if the header does not say.
    pub totals: [u32; TYPE_COUNT],
    /// The particles in the whole box, if the file says that it is a region cut from one.
    pub parent_counts: Option<[u64; TYPE_COUNT]>,
    /// Whether the file is marked as one object or region from a database.
    pub is_cut_out: bool,
    /// Whether there are particles of types beyond ours.
    pub has_higher_types: bool,
    pub mass_table: [f64; TYPE_COUNT],
    /// The scale factor in a comoving run.
    pub time: f64,
    /// The header's `Time` as it stands.
    pub clock: Option<f64>,
    pub redshift: f64,
    pub box_size: f64,
    /// Whether coordinates count from the middle of the box.
    pub centred: bool,
    /// What shows that the box is not a periodic cube.
    pub not_periodic_cube: Option<String>,
    pub cosmology: Cosmology,
    pub omega_baryon: Option<f64>,
    pub units: StatedUnits,
    pub softenings: [Option<Softening>; TYPE_COUNT],
}

#[derive(Clone, Copy, Debug, Default)]
pub struct StatedUnits {
    pub length: Option<Unit>,
    pub mass: Option<Unit>,
    pub velocity: Option<f64>,
    /// The power of the scale factor that makes the stored velocities peculiar, if it is not GADGET's.
    pub velocity_exponent: Option<f64>,
    /// The power of the scale factor that makes the stored internal energies physical.
    pub energy_exponent: f64,
    /// That of star formation rates in Msun a year, if it is not 1.
    pub star_formation_rate: Option<f64>,
    /// Whether the code's units are so unlike GADGET's that a missing one cannot be guessed.
    pub are_arbitrary: bool,
}

/// A Plummer-equivalent length, which is fixed in comoving coordinates until it reaches a physical limit.
#[derive(Clone, Copy, Debug)]
pub struct Softening {
    pub comoving: f64,
    pub most_physical: Option<f64>,
}

/// Spreads a header's array over our types.
pub fn by_type<T: Copy + Default>(values: &[T]) -> [T; TYPE_COUNT] {
    std::array::from_fn(|kind| values.get(kind).copied().unwrap_or_default())
}

pub fn has_higher_types(counts: &[u64]) -> bool {
    counts.iter().skip(TYPE_COUNT).any(|&count| count > 0)
}
