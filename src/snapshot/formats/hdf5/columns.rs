//! The datasets that hold a type's columns, and the quickest way to read each.

use hdf5_sys::h5t::{H5T_class_t, H5T_sign_t, H5Tget_class, H5Tget_precision, H5Tget_sign};

use super::storage;
use crate::ground::files::hdf5_io::Hdf5File;
use crate::snapshot::stored::piece::{Column, DAMAGED, DARK_MATTER_FIRST, Dataset, Quantity, Reading, Storage};
use crate::{Error, Result};

/// GADGET-4's fixed-point positions, whose whole range is the box.
pub const INTEGER_POSITIONS: &str = "IntCoordinates";

pub fn find(file: &Hdf5File, kind: usize, quantity: Quantity) -> Option<String> {
    let names: &[&str] = match quantity {
        Quantity::Position => &["Coordinates", INTEGER_POSITIONS],
        Quantity::Velocity => &["Velocities", "Velocity"],
        Quantity::Id => &["ParticleIDs"],
        // The last is what gravity feels of a black hole in SWIFT.
        Quantity::Mass => &["Masses", "Mass", "DynamicalMasses"],
        Quantity::Energy if kind == 0 => &["InternalEnergy", "InternalEnergies"],
        Quantity::StarFormationRate if kind == 0 => &["StarFormationRate", "StarFormationRates"],
        Quantity::BirthTime if kind == 4 => &["GFM_StellarFormationTime"],
        Quantity::Energy | Quantity::StarFormationRate | Quantity::BirthTime => &[],
    };
    let group = Some(format!("PartType{kind}")).filter(|group| file.has(group))?;
    names.iter().map(|name| format!("{group}/{name}")).find(|name| file.has(name))
}

/// A dataset of any type, whose attributes speak for all.
pub fn find_any(file: &Hdf5File, quantity: Quantity) -> Option<String> {
    DARK_MATTER_FIRST.into_iter().find_map(|kind| find(file, kind, quantity))
}

/// A dataset, and what the header leads one to expect of it.
pub struct Wanted {
    pub name: String,
    pub quantity: Quantity,
    pub rows: u64,
    pub box_size: f64,
    /// The values among which the dataset chooses, if it does not hold them itself.
    pub table: Option<Vec<f64>>,
}

impl Wanted {
    pub fn describe(self, file: &Hdf5File, file_len: u64) -> Result<Column> {
        let Self { name, quantity, rows, box_size, table } = self;
        let fault = |cause: String| Error::damaged(file.path(), format!("{name} {cause}"), DAMAGED);
        let dataset = file.dataset(&name)?;
        let (shape, components) = (dataset.shape(), quantity.components());
        if shape != [rows as usize, components] && (components > 1 || shape != [rows as usize]) {
            let cause = format!("{name} has shape {shape:?}, but the header counts {rows} particles");
            return Err(Error::in_file(
                file.path(),
                cause,
                "if the file was cut down, correct Header/NumPart_ThisFile",
            ));
        }
        let element = dataset.dtype().map_err(|error| fault(format!("has no readable type: {error}")))?;
        // SAFETY: `element` is a live datatype and the library's lock is held. A query that does not apply to its
        // class returns an error value.
        let (class, sign, bits) = hdf5::sync::sync(|| unsafe {
            (H5Tget_class(element.id()), H5Tget_sign(element.id()), H5Tget_precision(element.id()))
        });
        let wide = element.size() > 4;
        let reading = match (quantity, class) {
            (_, H5T_class_t::H5T_INTEGER) if table.is_some() => Reading::Lookup(table.unwrap_or_default()),
            (Quantity::Id, H5T_class_t::H5T_INTEGER) if sign == H5T_sign_t::H5T_SGN_2 => Reading::Signed,
            (Quantity::Id, H5T_class_t::H5T_INTEGER) => Reading::Unsigned,
            (Quantity::Id, H5T_class_t::H5T_FLOAT) if wide => Reading::Unsigned,
            (Quantity::Position, H5T_class_t::H5T_INTEGER)
                if name.ends_with(INTEGER_POSITIONS) && box_size.is_finite() =>
            {
                Reading::FixedPoint(box_size / 2f64.powi(bits as i32))
            }
            (_, H5T_class_t::H5T_FLOAT) if quantity != Quantity::Id => Reading::Float,
            _ => {
                let cause = format!("{name} has a number type that cannot hold {}", quantity.plural());
                return Err(Error::in_file(file.path(), cause, "store IDs as integers, and the rest as floats"));
            }
        };
        let native = match reading {
            Reading::Float => element.is::<f32>() || element.is::<f64>(),
            Reading::Unsigned => element.is::<u32>() || element.is::<u64>(),
            Reading::Signed => element.is::<i32>() || element.is::<i64>(),
            Reading::FixedPoint(_) | Reading::Lookup(_) => false,
        };
        let storage::Stored { packed_rows, files } = storage::check_written(file, &name)?;
        // An external link leads to another file, to which the offset would refer.
        let offset = dataset.offset().filter(|_| file.path().as_os_str() == dataset.filename().as_str());
        let bytes = rows.saturating_mul((components * element.size()) as u64);
        if offset.is_some_and(|offset| offset.saturating_add(bytes) > file_len) {
            return Err(fault(format!("runs beyond the end of the file, which has {file_len} bytes")));
        }
        Ok(match offset {
            Some(offset) if native => Column { wide, storage: Storage::Plain { offset, swapped: false } },
            _ => Column {
                wide: wide || matches!(reading, Reading::FixedPoint(_) | Reading::Lookup(_)),
                storage: Storage::Library(Dataset { name, reading, packed_rows, files }),
            },
        })
    }
}

/// Fills `bytes`, which are aligned for values of 8 bytes, with whole rows.
pub fn read(file: &Hdf5File, dataset: &Dataset, wide: bool, first_row: u64, bytes: &mut [u8]) -> Result<()> {
    use bytemuck::cast_slice_mut as cast;
    let name = &dataset.name;
    match (&dataset.reading, wide) {
        (Reading::Float, false) => file.read_rows::<f32>(name, first_row, cast(bytes)),
        (Reading::Float, true) => file.read_rows::<f64>(name, first_row, cast(bytes)),
        (Reading::Unsigned, false) => file.read_rows::<u32>(name, first_row, cast(bytes)),
        (Reading::Unsigned, true) => file.read_rows::<u64>(name, first_row, cast(bytes)),
        (Reading::Signed, false) => file.read_rows::<i32>(name, first_row, cast(bytes)),
        (Reading::Signed, true) => file.read_rows::<i64>(name, first_row, cast(bytes)),
        (Reading::FixedPoint(step), _) => {
            let coordinates: &mut [f64] = cast(bytes);
            file.read_rows(name, first_row, coordinates)?;
            coordinates.iter_mut().for_each(|coordinate| *coordinate *= step);
            Ok(())
        }
        (Reading::Lookup(table), _) => {
            let values: &mut [f64] = cast(bytes);
            file.read_rows(name, first_row, values)?;
            values.iter_mut().for_each(|value| *value = table.get(*value as usize).copied().unwrap_or(f64::NAN));
            Ok(())
        }
    }
}
