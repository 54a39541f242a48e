//! The units that GADGET's family and SWIFT state: in a group, on each dataset, or in the parameter file.

use super::attributes::{first, optional};
use super::code::{SWIFT_LENGTH, SWIFT_TO_CGS};
use super::columns;
use crate::Result;
use crate::ground::files::hdf5_io::Hdf5File;
use crate::snapshot::Unit;
use crate::snapshot::stored::piece::Quantity;
use crate::snapshot::stored::stated::{MASS_UNIT_IN_G, MPC_IN_CM, StatedUnits, in_units_of};

const KM_IN_CM: f64 = 1e5;
const SOLAR_MASS_A_YEAR_IN_CGS: f64 = 1.988_41e33 / 3.155_76e7;

/// SWIFT has no factors of h, and stores peculiar velocities.
pub fn swift(file: &Hdf5File) -> Result<StatedUnits> {
    let SwiftUnits { length, mass, velocity } = SwiftUnits::stored(file)?;
    let energies = Scaling::of(file, Quantity::Energy);
    // A comoving energy goes as a to the power of −3 (γ − 1).
    let adiabatic_index = || optional(file, &["HydroScheme"], &["Adiabatic index"]).unwrap_or(5.0 / 3.0);
    let rate_in_base_units = || Some(mass? * velocity? / length?);
    let rate = Scaling::of(file, Quantity::StarFormationRate).cgs.or_else(rate_in_base_units);
    Ok(StatedUnits {
        star_formation_rate: rate.map(|cgs| cgs / SOLAR_MASS_A_YEAR_IN_CGS),
        length: length.map(|cgs| Unit { size: in_units_of(MPC_IN_CM, cgs), per_h: false }),
        mass: Some(Unit { size: mass.map_or(1.0, |cgs| in_units_of(MASS_UNIT_IN_G, cgs)), per_h: false }),
        velocity: velocity.map(|cgs| in_units_of(KM_IN_CM, cgs)),
        velocity_exponent: Some(0.0),
        energy_exponent: energies.a_exponent.unwrap_or_else(|| -3.0 * (adiabatic_index() - 1.0)),
        ..StatedUnits::default()
    })
}

/// SWIFT's internal unit of length over that of its snapshot.
pub fn swift_internal_length(file: &Hdf5File) -> f64 {
    let length = |units: Result<SwiftUnits>| units.ok()?.length;
    let lengths = length(SwiftUnits::internal(file)).zip(length(SwiftUnits::stored(file)));
    lengths.map_or(1.0, |(internal, stored)| internal / stored)
}

/// In cgs.
struct SwiftUnits {
    length: Option<f64>,
    mass: Option<f64>,
    velocity: Option<f64>,
}

impl SwiftUnits {
    /// A snapshot has the internal units unless the parameter file sets others.
    fn stored(file: &Hdf5File) -> Result<Self> {
        let [length, mass, velocity] =
            [Quantity::Position, Quantity::Mass, Quantity::Velocity].map(|quantity| Scaling::of(file, quantity).cgs);
        let on_datasets = Self { length, mass, velocity };
        let given = Self::in_group(file, "Units")?.or(on_datasets).or(Self::in_parameters(file, "Snapshots"));
        Ok(given.or(Self::internal(file)?))
    }

    fn internal(file: &Hdf5File) -> Result<Self> {
        Ok(Self::in_group(file, "InternalCodeUnits")?.or(Self::in_parameters(file, "InternalUnitSystem")))
    }

    fn in_group(file: &Hdf5File, group: &str) -> Result<Self> {
        let unit = |name| first(file, &[group], &[name]);
        let (length, time) = (unit(SWIFT_LENGTH)?, unit("Unit time in cgs (U_t)")?);
        let velocity = length.zip(time).map(|(length, time)| length / time);
        Ok(Self { length, mass: unit("Unit mass in cgs (U_M)")?, velocity })
    }

    fn in_parameters(file: &Hdf5File, section: &str) -> Self {
        let unit = |name| optional(file, &["Parameters"], &[&format!("{section}:Unit{name}_in_cgs")]);
        Self { length: unit("Length"), mass: unit("Mass"), velocity: unit("Velocity") }
    }

    fn or(self, other: Self) -> Self {
        Self {
            length: self.length.or(other.length),
            mass: self.mass.or(other.mass),
            velocity: self.velocity.or(other.velocity),
        }
    }
}

/// The header gives the units. Datasets may add their powers of h and a, and stand in for a header that is silent.
pub fn gadget(file: &Hdf5File, hubble: &mut Option<f64>) -> Result<StatedUnits> {
    let in_header = |names: &[&str]| first(file, &["Header", "Units", "Parameters", "RuntimePars"], names);
    // GIZMO's own attributes have been divided by h, which its stored values have not.
    let h = hubble.filter(|&h| h > 0.0);
    let gizmo = |name| Ok(in_header(&[name])?.map(|cgs| cgs * h.unwrap_or(1.0)));
    let (gizmo_length, gizmo_mass) = (gizmo("UnitLength_In_CGS")?, gizmo("UnitMass_In_CGS")?);
    let [positions, velocities, masses, energies] =
        [Quantity::Position, Quantity::Velocity, Quantity::Mass, Quantity::Energy].map(|of| Scaling::of(file, of));
    let known = |cgs: Option<f64>, unit| cgs.filter(|&cgs| cgs != 0.0).map(|cgs| in_units_of(unit, cgs));
    let length = known(in_header(&["UnitLength_in_cm"])?.or(gizmo_length).or(positions.cgs), MPC_IN_CM);
    let mass = known(in_header(&["UnitMass_in_g"])?.or(gizmo_mass).or(masses.cgs), MASS_UNIT_IN_G);
    let velocity = known(in_header(&["UnitVelocity_in_cm_per_s", "UnitVelocity_In_CGS"])?.or(velocities.cgs), KM_IN_CM);
    let mut per_h = positions.h_exponent != Some(0.0) && (gizmo_length.is_none() || h.is_some());
    // GADGET-4 does without h when HubbleParam is 1, and then has the whole Hubble constant in `Hubble`.
    if let (Some(1.0), Some(constant), Some(length), Some(velocity)) =
        (h, first(file, &["Parameters"], &["Hubble"])?, length, velocity)
        && let h @ 0.1..0.999 = constant * velocity / length / 100.0
    {
        (*hubble, per_h) = (Some(h), false);
    }
    Ok(StatedUnits {
        energy: None,
        length: length.map(|size| Unit { size, per_h }),
        mass: Some(Unit { size: mass.unwrap_or(1.0), per_h }),
        velocity,
        velocity_exponent: velocities.a_exponent,
        energy_exponent: energies.a_exponent.unwrap_or(0.0),
        // These codes write Msun a year, whatever their other units are.
        star_formation_rate: None,
        are_arbitrary: false,
    })
}

/// A dataset's own account of its unit.
#[derive(Default)]
struct Scaling {
    cgs: Option<f64>,
    h_exponent: Option<f64>,
    a_exponent: Option<f64>,
}

impl Scaling {
    fn of(file: &Hdf5File, quantity: Quantity) -> Self {
        let Some(dataset) = columns::find_any(file, quantity) else { return Self::default() };
        let attribute = |names: &[&str]| optional(file, &[&dataset], names);
        let is_physical = attribute(&["Value stored as physical"]) == Some(1.0);
        let a_exponent = attribute(&["a_scaling", "aexp-scale-exponent", "a-scale exponent"]);
        match attribute(&["to_cgs", "CGSConversionFactor", SWIFT_TO_CGS]) {
            // AREPO writes zeros throughout where it has no unit to give.
            Some(0.0) => Self::default(),
            cgs => Self {
                cgs: cgs.filter(|_| !dataset.ends_with(columns::INTEGER_POSITIONS)),
                h_exponent: attribute(&["h_scaling", "h-scale-exponent"]),
                a_exponent: if is_physical { Some(0.0) } else { a_exponent },
            },
        }
    }
}
