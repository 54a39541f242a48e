//! All of an HDF5 file but the values of its datasets: groups, attributes, and room for the values.
//!
//! The library lays the file out and closes it; the values then go straight to their offsets. So the bytes cannot
//! depend on who writes which rows, and a full disk is met by our own writes: the library does not recover from one.

use std::ffi::CStr;
use std::os::unix::fs::FileExt;

use hdf5::dataset::{AllocTime, FillTime};
use hdf5::plist::attribute_create::{AttributeCreate, CharEncoding};
use hdf5::types::TypeDescriptor;
use hdf5::{Dataspace, Datatype, H5Type, Location, h5check};
use hdf5_sys::h5a::{H5Aclose, H5Acreate2, H5Awrite};
use hdf5_sys::h5p::H5P_DEFAULT;

use super::hdf5_locks;
use super::staged_file::StagedFile;
use crate::ground::records::unit::{Unit, cgs};
use crate::{Error, Result};

/// The bytes that a file needs.
#[derive(Clone, Copy)]
pub struct Room {
    /// At its start, for the library's own records, which take less.
    pub metadata: u64,
    pub values: u64,
}

pub struct Skeleton {
    file: hdf5::File,
    reals: RealAttributes,
}

/// Has `fill` create the groups and datasets, and closes the file.
pub fn lay_out<T>(output: &StagedFile, room: Room, fill: impl FnOnce(&Skeleton) -> hdf5::Result<T>) -> Result<T> {
    // Tries what the library is about to do, so that it is spared the failure.
    let (file, failed) = (output.file(), |error| output.write_error(&error));
    file.write_all_at(&vec![0; room.metadata as usize], 0).map_err(failed)?;
    file.set_len(room.metadata + room.values).map_err(failed)?;
    let write = || -> hdf5::Result<T> {
        let file = hdf5_locks::options()
            .with_fcpl(|options| options.obj_track_times(false))
            .with_fapl(|options| options.meta_block_size(room.metadata))
            .create(output.path())?;
        let skeleton = Skeleton { file, reals: RealAttributes::new()? };
        let filled = fill(&skeleton)?;
        skeleton.file.close().map(|()| filled)
    };
    write().map_err(|error| {
        Error::in_file(output.destination(), format!("cannot write HDF5: {error}"), "check the path and the disk")
    })
}

impl Skeleton {
    pub fn group(&self, name: &str) -> hdf5::Result<hdf5::Group> {
        self.file.create_group_builder().obj_track_times(false).create(name)
    }

    /// Creates a dataset whose values lie in one piece that nothing has been written to, and returns its offset. With
    /// one value in a row, it is one-dimensional.
    pub fn dataset(
        &self,
        name: &str,
        element: &TypeDescriptor,
        [rows, width]: [usize; 2],
        unit: Option<Unit>,
    ) -> hdf5::Result<u64> {
        let shape = if width == 1 { vec![rows] } else { vec![rows, width] };
        let builder = self.file.new_dataset_builder().no_chunk().obj_track_times(false);
        let builder = builder.alloc_time(Some(AllocTime::Early)).fill_time(FillTime::Never);
        let created = builder.empty_as(element).shape(shape).create(name)?;
        if let Some(unit) = unit {
            self.reals.write_unit(&created, unit)?;
        }
        if rows * width == 0 { Ok(0) } else { created.offset().ok_or_else(|| format!("{name} has no storage").into()) }
    }
}

/// What [`attribute`] would make anew for each of a catalogue's hundreds of units, in most of the layout's time.
struct RealAttributes {
    element: Datatype,
    scalar: Dataspace,
    options: AttributeCreate,
}

impl RealAttributes {
    fn new() -> hdf5::Result<Self> {
        let options = AttributeCreate::build().char_encoding(CharEncoding::Utf8).finish()?;
        Ok(Self { element: Datatype::from_type::<f64>()?, scalar: Dataspace::try_new(())?, options })
    }

    fn write_unit(&self, place: &Location, unit: Unit) -> hdf5::Result<()> {
        let Unit { a, h, length, mass, velocity, is_solar_rate } = unit;
        let names = [c"a_scaling", c"h_scaling", c"length_scaling", c"mass_scaling", c"velocity_scaling"];
        for (name, power) in names.into_iter().zip([a, h, length, mass, velocity]) {
            self.write(place, name, f64::from(power))?;
        }
        let to_cgs = cgs::LENGTH.powi(length) * cgs::MASS.powi(mass) * cgs::VELOCITY.powi(velocity);
        self.write(place, c"to_cgs", if is_solar_rate { cgs::SOLAR_MASS / cgs::YEAR } else { to_cgs })
    }

    fn write(&self, place: &Location, name: &CStr, value: f64) -> hdf5::Result<()> {
        let [place, element, scalar, options] = [place.id(), self.element.id(), self.scalar.id(), self.options.id()];
        // SAFETY: the handles outlive the calls, the library's lock is held, and the attribute is one `f64`.
        hdf5::sync::sync(|| unsafe {
            let created = h5check(H5Acreate2(place, name.as_ptr(), element, scalar, options, H5P_DEFAULT))?;
            let written = h5check(H5Awrite(created, element, (&raw const value).cast()));
            written.and(h5check(H5Aclose(created))).map(drop)
        })
    }
}

pub fn attribute<T: H5Type>(place: &Location, name: &str, value: T) -> hdf5::Result<()> {
    place.new_attr::<T>().create(name)?.write_scalar(&value)
}
