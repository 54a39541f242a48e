//! The run's parameters, which the file passes on.

use std::collections::BTreeMap;

use hdf5::types::{FixedAscii, TypeDescriptor};

use crate::Result;
use crate::ground::files::hdf5_io::Hdf5File;
use crate::ground::records::unit::cgs;
use crate::runs::Source;
use crate::runs::one_run::{COSMOLOGY, box_size};
use crate::runs::units::{self, Units};

/// What GADGET-4 has for [`COSMOLOGY`] in a run that does not expand.
const STATIC_COSMOLOGY: [f64; 3] = [1.0, 0.0, 0.0];

pub type Text = FixedAscii<256>;

#[derive(Clone, Debug, PartialEq)]
pub enum Attribute {
    Integer(i64),
    Real(f64),
    Text(Box<Text>),
}

/// The attributes of the file's `/Parameters` and `/Config`.
#[derive(Clone, Debug, PartialEq)]
pub struct Attributes {
    pub parameters: BTreeMap<String, Attribute>,
    pub config: BTreeMap<String, Attribute>,
}

impl Attributes {
    /// The run's own, with the box and the units that the trees are in.
    pub fn of(source: &Source) -> Result<Self> {
        let file = source.header()?;
        let Units { length, mass, velocity, .. } = source.units;
        let has_our_units = [length, mass / units::USUAL_MASS, velocity].iter().all(|ratio| (ratio - 1.0).abs() < 1e-3);
        // Which parameters are lengths or masses is not known, so in other units none is copied.
        let mut parameters = if has_our_units { scalars(&file, "Parameters") } else { BTreeMap::new() };
        let mut stated = vec![
            ("BoxSize", box_size(source)?),
            ("UnitLength_in_cm", Some(cgs::LENGTH)),
            ("UnitMass_in_g", Some(cgs::MASS)),
            ("UnitVelocity_in_cm_per_s", Some(cgs::VELOCITY)),
        ];
        for (name, if_static) in COSMOLOGY.into_iter().zip(STATIC_COSMOLOGY) {
            stated.push((name, units::parameter(&file, name)?.or(source.is_static.then_some(if_static))));
        }
        let missing: Vec<_> = stated.iter().filter(|(_, value)| value.is_none()).map(|&(name, _)| name).collect();
        if !missing.is_empty() {
            log::warn!(
                "{} does not record {}, without which ytree cannot load the trees; `matchmaker find` takes the \
                 cosmology as --hubble, --omega-m and --omega-lambda",
                source.path().display(),
                missing.join(", ")
            );
        }
        parameters
            .extend(stated.into_iter().filter_map(|(name, value)| Some((name.to_owned(), Attribute::Real(value?)))));
        Ok(Self { parameters, config: scalars(&file, "Config") })
    }
}

/// The numbers and short texts among a group's attributes. They are only passed on, so any other is left out.
fn scalars(file: &Hdf5File, group: &str) -> BTreeMap<String, Attribute> {
    let Some(group) = file.group(group) else { return BTreeMap::new() };
    let read = |name: String| {
        let attribute = group.attr(&name).ok().filter(|attribute| attribute.size() == 1)?;
        let value = match attribute.dtype().ok()?.to_descriptor().ok()? {
            TypeDescriptor::Integer(_) | TypeDescriptor::Unsigned(_) => {
                Attribute::Integer(attribute.read_raw().ok()?[0])
            }
            TypeDescriptor::Float(_) => Attribute::Real(attribute.read_raw().ok()?[0]),
            TypeDescriptor::FixedAscii(_) => Attribute::Text(Box::new(attribute.read_raw().ok()?[0])),
            _ => return None,
        };
        Some((name, value))
    };
    group.attr_names().unwrap_or_default().into_iter().filter_map(read).collect()
}
