//! What a file's header says about the whole snapshot, in the file's units and not yet checked.

use crate::ground::records::cosmology::Cosmology;
use crate::ground::records::particles::TYPE_COUNT;
use crate::snapshot::Unit;

pub const MPC_IN_CM: f64 = 3.085_677_58e24;
pub const MASS_UNIT_IN_G: f64 = 1.988_41e43;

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
    /// A type whose mass in the table comes from a sample, and is checked as its positions are read.
    pub presumed_mass: Option<usize>,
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
    /// Whether the run has gas that is not in particles.
    pub has_mesh_gas: bool,
    pub units: StatedUnits,
    /// Where they are from, if not from the particles' own file.
    pub units_source: Option<String>,
    pub softenings: [Option<Softening>; TYPE_COUNT],
    /// What a user should know of how the files are read, each in a clause.
    pub notes: Vec<String>,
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
    /// That of the gas's heat in (km/s)², if it is not the square of the unit of velocity.
    pub energy: Option<f64>,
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

/// Codes differ in the fourth digit of the Sun's mass, and the seventh of a parsec, while meaning the same unit.
pub fn in_units_of(unit: f64, cgs: f64) -> f64 {
    let ratio = cgs / unit;
    let power = 10f64.powi(ratio.log10().round().abs() as i32);
    let round = if ratio < 1.0 { 1.0 / power } else { power };
    if (ratio / round - 1.0).abs() < 1e-3 { round } else { ratio }
}

pub fn byte_order(swapped: bool) -> &'static str {
    if swapped == cfg!(target_endian = "little") { "big-endian" } else { "little-endian" }
}

/// Spreads a header's array over our types.
pub fn by_type<T: Copy + Default>(values: &[T]) -> [T; TYPE_COUNT] {
    std::array::from_fn(|kind| values.get(kind).copied().unwrap_or_default())
}

pub fn has_higher_types(counts: &[u64]) -> bool {
    counts.iter().skip(TYPE_COUNT).any(|&count| count > 0)
}
