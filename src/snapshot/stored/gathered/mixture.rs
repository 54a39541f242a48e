//! Rows in which several types lie together, and what tells them apart.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::field::Field;
use super::stream::Reader;
use crate::Result;
use crate::ground::records::particles::{BLACK_HOLES, STARS};

pub const DARK: u8 = 1;
/// RAMSES's debris, and its families without a name.
pub const OTHER: u8 = 6;
/// In place of a type, for what has no mass of its own.
pub const LEFT_OUT: u8 = u8::MAX;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Mixture {
    pub rows: u64,
    pub mass: Field,
    pub marks: Marks,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub enum Marks {
    AllDark,
    /// Tipsy's stars, of which those that formed at a negative time are black holes.
    FormationTime(Field),
    /// RAMSES's byte.
    Family(Field),
    /// RAMSES before it had families.
    IdAndBirth {
        id: Field,
        birth: Option<Field>,
    },
    /// MP-Gadget's byte, on black holes that have merged into another.
    Swallowed(Field),
}

impl Mixture {
    /// Each row's type, with all dark matter as one, and its mass.
    pub fn read(&self, reader: &Reader<'_>, rows: &Range<u64>) -> Result<(Vec<u8>, Vec<f64>)> {
        let (star, black_hole) = (STARS as u8, BLACK_HOLES as u8);
        let masses = self.mass.floats(reader, rows)?;
        let kinds = match self.marks {
            Marks::AllDark => vec![DARK; masses.len()],
            Marks::FormationTime(time) => {
                time.floats(reader, rows)?.into_iter().map(|time| if time < 0.0 { black_hole } else { star }).collect()
            }
            Marks::Family(family) => {
                let kind = |family: i8| match family {
                    ..=0 => LEFT_OUT,
                    1 => DARK,
                    2 => star,
                    3 => black_hole,
                    4.. => OTHER,
                };
                family.values(reader, rows)?.into_iter().map(kind).collect()
            }
            Marks::IdAndBirth { id, birth } => {
                let mut kinds = match birth.map(|birth| birth.floats(reader, rows)).transpose()? {
                    Some(births) => births.into_iter().map(|birth| if birth == 0.0 { DARK } else { star }).collect(),
                    None => vec![DARK; masses.len()],
                };
                for ((kind, id), &mass) in kinds.iter_mut().zip(id.integers(reader, rows)?).zip(&masses) {
                    *kind = if id < 0 { black_hole } else { *kind };
                    *kind = if mass == 0.0 { LEFT_OUT } else { *kind };
                }
                kinds
            }
            Marks::Swallowed(flag) => {
                let kind = |flag: u8| if flag == 0 { black_hole } else { LEFT_OUT };
                flag.values(reader, rows)?.into_iter().map(kind).collect()
            }
        };
        Ok((kinds, masses))
    }
}

/// The exponent of a mass, or 0 for what is no mass. That stays among the finest, whose reading reports it.
pub fn octave_of(mass: f64) -> u16 {
    if mass > 0.0 && mass.is_finite() { (mass.to_bits() >> (f64::MANTISSA_DIGITS - 1)) as u16 } else { 0 }
}

/// Where the dark matter of a zoom turns coarse.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Coarse {
    pub from_octave: u16,
    pub kind: u8,
}

impl Coarse {
    pub const NONE: Self = Self { from_octave: u16::MAX, kind: DARK };

    pub fn applied(self, kind: u8, octave: u16) -> u8 {
        if kind == DARK && octave >= self.from_octave { self.kind } else { kind }
    }
}
