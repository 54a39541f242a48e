//! The units of stored values, in GADGET-4's terms.

/// GADGET-4's values of Mpc, 10¹⁰ Msun and km/s.
#[cfg(feature = "hdf5")]
pub mod cgs {
    pub const LENGTH: f64 = 3.085678e24;
    pub const MASS: f64 = 1.989e43;
    pub const VELOCITY: f64 = 1e5;
    pub const SOLAR_MASS: f64 = 1.989e33;
    pub const YEAR: f64 = 3.15576e7;
}

/// The powers of a, h and the three base units that turn a stored value into a physical one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Unit {
    pub a: i32,
    pub h: i32,
    pub length: i32,
    pub mass: i32,
    pub velocity: i32,
    /// Whether the unit is Msun a year, whatever the base units are.
    pub is_solar_rate: bool,
}

pub const NUMBER: Unit = Unit { a: 0, h: 0, length: 0, mass: 0, velocity: 0, is_solar_rate: false };
pub const LENGTH: Unit = Unit { a: 1, h: -1, length: 1, ..NUMBER };
pub const PHYSICAL_LENGTH: Unit = Unit { a: 0, ..LENGTH };
pub const MASS: Unit = Unit { h: -1, mass: 1, ..NUMBER };
pub const VELOCITY: Unit = Unit { velocity: 1, ..NUMBER };
/// GADGET-4's `GroupVel` is a times the peculiar velocity.
pub const GROUP_VELOCITY: Unit = Unit { a: -1, ..VELOCITY };
pub const LENGTH_TIMES_VELOCITY: Unit = Unit { velocity: 1, ..LENGTH };
pub const PHYSICAL_LENGTH_TIMES_VELOCITY: Unit = Unit { velocity: 1, ..PHYSICAL_LENGTH };
pub const STAR_FORMATION_RATE: Unit = Unit { length: -1, mass: 1, velocity: 1, is_solar_rate: true, ..NUMBER };
