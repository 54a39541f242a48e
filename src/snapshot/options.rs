//! What a user can say about a snapshot, over what its files say.

use crate::ground::records::cosmology::Cosmology;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Options {
    /// In Mpc.
    pub length_unit: Option<Unit>,
    /// In 10¹⁰ Msun.
    pub mass_unit: Option<Unit>,
    /// In km/s.
    pub velocity_unit: Option<f64>,
    pub velocity_scaling: Option<VelocityScaling>,
    /// In the unit of the stored positions.
    pub box_size: Option<f64>,
    pub boundary: Boundary,
    pub cosmology: Cosmology,
}

/// What lies beyond the particles.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Boundary {
    /// The box repeats along each axis.
    #[default]
    Periodic,
    /// Nothing, as round an isolated system or a cut-out.
    Open,
}

/// A unit of length or mass.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Unit {
    pub size: f64,
    /// Whether the unit is `size` divided by h.
    pub per_h: bool,
}

/// How peculiar velocities follow from the stored ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum VelocityScaling {
    /// Multiply by √a.
    Gadget,
    /// Take them as they are.
    Peculiar,
    /// Divide by √a.
    Matchmaker,
}

impl VelocityScaling {
    /// The power of the scale factor that multiplies the stored values.
    pub(super) fn exponent(self) -> f64 {
        match self {
            Self::Gadget => 0.5,
            Self::Peculiar => 0.0,
            Self::Matchmaker => -0.5,
        }
    }
}
