//! The attributes in which each code states counts, epoch, cosmology and units.

use hdf5::types::{FixedAscii, VarLenUnicode};

use super::columns;
use crate::ground::files::hdf5_io::Hdf5File;
use crate::ground::records::cosmology::Cosmology;
use crate::ground::records::particles::TYPE_COUNT;
use crate::snapshot::Unit;
use crate::snapshot::piece::{DAMAGED, Quantity, Stated, by_type};
use crate::{Error, Result};

const MPC_IN_CM: f64 = 3.085_677_58e24;
const MASS_UNIT_IN_G: f64 = 1.988_41e43;
const KM_IN_CM: f64 = 1e5;

const SWIFT_LENGTH: &str = "Unit length in cgs (U_L)";

pub fn counts(file: &Hdf5File) -> Result<[u64; TYPE_COUNT]> {
    let Some(counts) = file.attribute::<i64>("Header", "NumPart_ThisFile")? else {
        let remedy = "use a snapshot with the header that GADGET, AREPO, GIZMO or SWIFT writes";
        return Err(Error::in_file(file.path(), "there is no attribute Header/NumPart_ThisFile", remedy));
    };
    // A count of 2³¹ or more turns negative in a signed 32-bit attribute. Each is held against its datasets later.
    Ok(by_type(file.path(), &counts)?.map(|count| u64::try_from(count).unwrap_or(u64::from(count as u32))))
}

pub fn stated(file: &Hdf5File) -> Result<Stated> {
    let header = |names: &[&str]| first(file, &["Header"], names);
    let sides = file.attribute::<f64>("Header", "BoxSize")?.unwrap_or_default();
    let (time, redshift) = match (header(&["Scale-factor", "ExpansionFactor", "Time"])?, header(&["Redshift"])?) {
        (Some(time), None) if time > 0.0 => (time, 1.0 / time - 1.0),
        (None, Some(redshift)) => (1.0 / (1.0 + redshift), redshift),
        (time, redshift) => (time.unwrap_or(0.0), redshift.unwrap_or(0.0)),
    };
    let comoving = first(file, &["Header", "Parameters", "Cosmology"], &["ComovingIntegrationOn", "Cosmological run"])?;
    let totals = file.attribute::<i64>("Header", "NumPart_Total")?.unwrap_or_default();
    let mut stated = Stated {
        format: format!("HDF5 ({} layout)", code(file)),
        files: header(&["NumFilesPerSnapshot"])?.unwrap_or(0.0) as u64,
        totals: by_type(file.path(), &totals)?.map(|total| total as u32),
        mass_table: by_type(file.path(), &file.attribute("Header", "MassTable")?.unwrap_or_default())?,
        time,
        redshift,
        comoving: comoving.map(|flag| flag != 0.0),
        box_size: sides.first().copied().unwrap_or(0.0),
        not_periodic_cube: not_periodic_cube(file, &sides)?,
        cosmology: cosmology(file)?,
        ..Stated::default()
    };
    if file.has_attribute("Units", SWIFT_LENGTH) {
        swift_units(file, &mut stated)?;
    } else {
        gadget_units(file, &mut stated)?;
    }
    Ok(stated)
}

/// Only for the user to read: no decision but GADGET-4's periodicity rests on it.
fn code(file: &Hdf5File) -> &'static str {
    let marks = [
        ("Units", SWIFT_LENGTH, "SWIFT"),
        ("Header", "GIZMO_version", "GIZMO"),
        ("Header", "UnitLength_In_CGS", "GIZMO"),
        ("Parameters", "Hubble", "GADGET-4"),
        ("Header", "ExpansionFactor", "EAGLE/BAHAMAS"),
        ("Header", "UnitLength_in_cm", "AREPO"),
    ];
    marks.into_iter().find(|(group, name, _)| file.has_attribute(group, name)).map_or("GADGET", |(.., code)| code)
}

/// The first of the attributes that is present.
fn first(file: &Hdf5File, groups: &[&str], names: &[&str]) -> Result<Option<f64>> {
    let mut places = groups.iter().flat_map(|group| names.iter().map(move |name| (group, name)));
    let Some((group, name)) = places.find(|(group, name)| file.has_attribute(group, name)) else { return Ok(None) };
    // Copies of a parameter file may hold numbers as text.
    file.scalar(group, name).or_else(|error| number_in_text(file, group, name).map(Some).ok_or(error))
}

fn number_in_text(file: &Hdf5File, group: &str, name: &str) -> Option<f64> {
    let fixed = || file.scalar::<FixedAscii<64>>(group, name).ok()?.map(|text| text.as_bytes().to_vec());
    let variable = || file.attribute::<VarLenUnicode>(group, name).ok()??.first().map(|text| text.as_bytes().to_vec());
    String::from_utf8(fixed().or_else(variable)?).ok()?.trim().parse().ok()
}

fn cosmology(file: &Hdf5File) -> Result<Cosmology> {
    let value = |names: &[&str]| first(file, &["Cosmology", "Header", "Parameters"], names);
    let parts = value(&["Omega_cdm"])?.zip(value(&["Omega_b"])?).map(|(dark, baryons)| dark + baryons);
    Ok(Cosmology {
        omega_matter: value(&["Omega0", "Omega_Matter", "Omega_m"])?.or(parts),
        omega_lambda: value(&["OmegaLambda", "Omega_Lambda", "Omega_lambda"])?,
        hubble: value(&["HubbleParam", "h"])?,
    })
}

fn not_periodic_cube(file: &Hdf5File, sides: &[f64]) -> Result<Option<String>> {
    if sides.len() > 1 && (sides.len() != 3 || sides.iter().any(|side| (side - sides[0]).abs() > 1e-7 * sides[0].abs()))
    {
        return Ok(Some(format!("its sides are {:?}", &sides[..sides.len().min(4)])));
    }
    let expected = [
        ("Header", "Dimension", 3.0),
        ("Parameters", "PeriodicBoundariesOn", 1.0),
        ("Parameters", "InitialConditions:periodic", 1.0),
        ("RuntimePars", "PeriodicBoundariesOn", 1.0),
    ];
    let stretches = ["X", "Y", "Z"].map(|axis| [(format!("LONG_{axis}"), 1.0), (format!("LONG_{axis}_BITS"), 0.0)]);
    let stretches = stretches.iter().flatten().map(|(name, none)| ("Config", name.as_str(), *none));
    for (group, name, expected) in expected.into_iter().chain(stretches) {
        if let Ok(Some(value)) = first(file, &[group], &[name])
            && value != expected
        {
            return Ok(Some(format!("{group}/{name} is {value}")));
        }
    }
    let built_with = |option| file.has_attribute("Config", option);
    if code(file) == "GADGET-4" && built_with("SELFGRAVITY") && !built_with("PERIODIC") {
        return Ok(Some("GADGET-4 was built without PERIODIC".into()));
    }
    let option = ["GRAVITY_NOT_PERIODIC", "TWODIMS", "ONEDIMS"].into_iter().find(|option| built_with(option));
    Ok(option.map(|option| format!("the code was built with {option}")))
}

/// Codes differ in the fourth digit of the Sun's mass, and the seventh of a parsec, while meaning the same unit.
fn in_units_of(unit: f64, cgs: f64) -> f64 {
    let ratio = cgs / unit;
    let power = 10f64.powi(ratio.log10().round().abs() as i32);
    let round = if ratio < 1.0 { 1.0 / power } else { power };
    if (ratio / round - 1.0).abs() < 1e-3 { round } else { ratio }
}

/// SWIFT has no factors of h, and stores peculiar velocities.
fn swift_units(file: &Hdf5File, stated: &mut Stated) -> Result<()> {
    let unit = |name: &str| {
        first(file, &["Units"], &[name])?
            .ok_or_else(|| Error::in_file(file.path(), format!("there is no attribute Units/{name}"), DAMAGED))
    };
    let (length, mass, time) = (unit(SWIFT_LENGTH)?, unit("Unit mass in cgs (U_M)")?, unit("Unit time in cgs (U_t)")?);
    stated.length_unit = Some(Unit { size: in_units_of(MPC_IN_CM, length), per_h: false });
    stated.mass_unit = Some(Unit { size: in_units_of(MASS_UNIT_IN_G, mass), per_h: false });
    stated.velocity_unit = Some(in_units_of(KM_IN_CM, length / time));
    stated.velocity_exponent = Some(0.0);
    Ok(())
}

/// The header gives the units. Datasets may add their powers of h and a, and stand in for a header that is silent.
fn gadget_units(file: &Hdf5File, stated: &mut Stated) -> Result<()> {
    let in_header = |names: &[&str]| first(file, &["Header", "Units", "Parameters"], names);
    let (positions, velocities) = (Scaling::of(file, Quantity::Position)?, Scaling::of(file, Quantity::Velocity)?);
    let known = |cgs: Option<f64>, unit| cgs.filter(|&cgs| cgs != 0.0).map(|cgs| in_units_of(unit, cgs));
    let length = known(in_header(&["UnitLength_in_cm", "UnitLength_In_CGS"])?.or(positions.cgs), MPC_IN_CM);
    let mass = known(in_header(&["UnitMass_in_g", "UnitMass_In_CGS"])?, MASS_UNIT_IN_G);
    let velocity = known(in_header(&["UnitVelocity_in_cm_per_s", "UnitVelocity_In_CGS"])?.or(velocities.cgs), KM_IN_CM);
    let mut per_h = positions.h_exponent != Some(0.0);
    // GADGET-4 does without h when HubbleParam is 1, and then has the whole Hubble constant in `Hubble`.
    if let (Some(1.0), Some(constant), Some(length), Some(velocity)) =
        (stated.cosmology.hubble, first(file, &["Parameters"], &["Hubble"])?, length, velocity)
        && let h @ 0.1..0.999 = constant * velocity / length / 100.0
    {
        (stated.cosmology.hubble, per_h) = (Some(h), false);
    }
    stated.length_unit = length.map(|size| Unit { size, per_h });
    stated.mass_unit = Some(Unit { size: mass.unwrap_or(1.0), per_h });
    stated.velocity_unit = velocity;
    stated.velocity_exponent = velocities.a_exponent;
    Ok(())
}

/// A dataset's own account of its unit.
#[derive(Default)]
struct Scaling {
    cgs: Option<f64>,
    h_exponent: Option<f64>,
    a_exponent: Option<f64>,
}

impl Scaling {
    fn of(file: &Hdf5File, quantity: Quantity) -> Result<Self> {
        let Some(dataset) = (0..TYPE_COUNT).find_map(|kind| columns::find(file, kind, quantity)) else {
            return Ok(Self::default());
        };
        let attribute = |names: &[&str]| first(file, &[&dataset], names);
        Ok(match attribute(&["to_cgs", "CGSConversionFactor"])? {
            // AREPO writes zeros throughout where it has no unit to give.
            Some(0.0) => Self::default(),
            cgs => Self {
                cgs: cgs.filter(|_| !dataset.ends_with(columns::INTEGER_POSITIONS)),
                h_exponent: attribute(&["h_scaling", "h-scale-exponent"])?,
                a_exponent: attribute(&["a_scaling", "aexp-scale-exponent"])?,
            },
        })
    }
}
