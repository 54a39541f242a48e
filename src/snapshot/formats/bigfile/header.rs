//! What the attributes of a bigfile snapshot say, by the rules of the code that wrote them.

use std::path::Path;

use super::attributes::Attributes;
use crate::ground::records::cosmology::{Cosmology, DarkEnergy, StatedRate};
use crate::snapshot::stored::stated::{MASS_UNIT_IN_G, MPC_IN_CM, Stated, StatedUnits, by_type, in_units_of};
use crate::snapshot::{Options, Unit};

#[derive(Clone, Copy, PartialEq)]
pub enum Code {
    MpGadget,
    FastPm,
    /// Such as nbodykit, which writes only its user's attributes.
    Other,
}

impl Code {
    pub fn of(header: &Attributes) -> Self {
        if header.has("LibFastPMVersion") || (header.has("ScalingFactor") && header.has("OmegaM")) {
            Self::FastPm
        } else if header.has("TotNumPart") && header.has("Time") {
            Self::MpGadget
        } else {
            Self::Other
        }
    }
}

/// MP-Gadget's `PIG` folders.
pub fn is_of_groups(header: &Attributes) -> bool {
    header.has("NumPartInGroupTotal") || header.has("NumFOFGroupsTotal")
}

pub fn stated(root: &Path, header: &Attributes, options: &Options) -> Stated {
    let code = Code::of(header);
    let from_redshift = || header.first(&["Redshift", "redshift"]).map(|redshift| 1.0 / (1.0 + redshift));
    let time = header.first(&["Time", "ScalingFactor"]).or_else(from_redshift).unwrap_or_else(|| {
        log::warn!("{}: the header has no time or redshift; taking a = 1", root.display());
        1.0
    });
    let sides = header.all("BoxSize");
    let mut stated = Stated {
        format: format!("bigfile{}", [" of MP-Gadget", " of FastPM", ""][code as usize]),
        time,
        redshift: 1.0 / time - 1.0,
        box_size: sides.first().copied().unwrap_or(0.0),
        not_periodic_cube: sides
            .iter()
            .any(|side| side.total_cmp(&sides[0]).is_ne())
            .then(|| format!("its sides are {sides:?}")),
        mass_table: by_type(header.all("MassTable")),
        cosmology: cosmology(header, time),
        omega_baryon: header.first(&["OmegaBaryon"]),
        units: units(header, code),
        ..Stated::default()
    };
    stated.units.velocity_exponent = Some(velocity_exponent(root, header, code, options));
    if code != Code::Other && !header.has("UnitLength_in_cm") {
        stated.units_source = Some("the code's default".to_owned());
    }
    if !header.has("MassTable") {
        stated.mass_table[1] = header.first(&["M0"]).unwrap_or(0.0);
    }
    if let Some(share) = header.first(&["ParticleFraction"]).filter(|&share| share < 1.0) {
        stated.notes.push(format!("this is a subsample, with {share} of the run's particles"));
    }
    stated
}

fn cosmology(header: &Attributes, scale_factor: f64) -> Cosmology {
    let finite = |names: &[&str]| header.first(names).filter(|value| value.is_finite());
    let fluid = finite(&["OmegaFld"]).filter(|&density| density > 0.0);
    let state = DarkEnergy { w0: finite(&["W0_Fld"]).unwrap_or(-1.0), wa: finite(&["WA_Fld"]).unwrap_or(0.0) };
    let rate = finite(&["HubbleE"]).filter(|rate| (1e-3..1e15).contains(rate));
    Cosmology {
        // FastPM's `Omega0` leaves out the neutrinos.
        omega_matter: finite(&["OmegaM", "Omega0"]),
        omega_lambda: finite(&["OmegaLambda"]).map(|lambda| lambda + fluid.unwrap_or(0.0)),
        hubble: finite(&["HubbleParam"]),
        dark_energy: fluid.map(|_| state),
        stated_rate: rate.map(|rate| StatedRate { scale_factor, squared: rate * rate }),
        ..Cosmology::default()
    }
}

fn units(header: &Attributes, code: Code) -> StatedUnits {
    let defaults = match code {
        Code::MpGadget => [Some(1e-3), Some(1.0), Some(1.0)],
        Code::FastPm => [Some(1.0); 3],
        Code::Other => [None; 3],
    };
    let size = |name, unit, default: Option<f64>| header.first(&[name]).map(|cgs| in_units_of(unit, cgs)).or(default);
    let per_h = |size| Unit { size, per_h: true };
    StatedUnits {
        length: size("UnitLength_in_cm", MPC_IN_CM, defaults[0]).map(per_h),
        mass: size("UnitMass_in_g", MASS_UNIT_IN_G, defaults[1]).map(per_h),
        velocity: size("UnitVelocity_in_cm_per_s", 1e5, defaults[2]),
        are_arbitrary: true,
        ..StatedUnits::default()
    }
}

/// Unless it is told to write peculiar velocities, MP-Gadget stores a times them, and MP-GenIC what GADGET would.
fn velocity_exponent(root: &Path, header: &Attributes, code: Code, options: &Options) -> f64 {
    let flag = header.first(&["UsePeculiarVelocity"]);
    if code == Code::FastPm || flag.map_or(code == Code::Other, |flag| flag != 0.0) {
        return 0.0;
    }
    if header.has("Seed") && !header.has("RSDFactor") {
        return 0.5;
    }
    let is_evolved = ["RSDFactor", "TimeIC", "CodeVersion"].iter().any(|name| header.has(name));
    if !is_evolved && options.velocity_scaling.is_none() {
        log::warn!(
            "{}: the header does not show whether these are initial conditions; the velocities are divided by a, as a \
             snapshot's are, so for initial conditions give --velocity-scaling gadget",
            root.display()
        );
    }
    -1.0
}
