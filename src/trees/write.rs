//! Writes `trees.hdf5`.
//!
//! As with a catalogue, the library only lays the file out, and the values go straight to their offsets: it does not
//! recover from a full disk, whereas our own writes do.

use std::borrow::Cow;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use hdf5::dataset::{AllocTime, FillTime};
use hdf5::types::TypeDescriptor;
use hdf5::{H5Type, Location};

use super::run::{Attribute, Text};
use super::table::{Column, Trees, Unit, Values};
use crate::ground::files::hdf5_locks;
use crate::ground::files::identity::refuse_overwriting;
use crate::ground::files::staged_file::StagedFile;
use crate::matching::input::tag_number;
use crate::matching::input::units::{KILOMETRE_IN_CM, MEGAPARSEC_IN_CM, USUAL_MASS_IN_G};
use crate::{Error, Result};

/// The room for the library's own records, and more for each attribute that is copied. They take less.
const METADATA_BYTES: u64 = 48 << 10;
const ATTRIBUTE_BYTES: u64 = 512;

struct Dataset<'a> {
    name: String,
    shape: Vec<usize>,
    element: TypeDescriptor,
    bytes: Cow<'a, [u8]>,
    unit: Option<Unit>,
}

impl<'a> Dataset<'a> {
    fn list<T: H5Type + bytemuck::Pod>(name: &str, values: impl Iterator<Item = T>) -> Self {
        let values: Vec<T> = values.collect();
        let bytes = bytemuck::cast_slice(&values).to_vec().into();
        Self { name: name.to_owned(), shape: vec![values.len()], element: T::type_descriptor(), bytes, unit: None }
    }

    fn column(column: &'a Column, rows: usize) -> Self {
        fn typed<T: H5Type + bytemuck::Pod>(values: &[T]) -> (TypeDescriptor, &[u8]) {
            (T::type_descriptor(), bytemuck::cast_slice(values))
        }
        let (element, bytes) = match &column.values {
            Values::I32(values) => typed(values),
            Values::I64(values) => typed(values),
            Values::U64(values) => typed(values),
            Values::F32(values) => typed(values),
        };
        let shape = if column.width == 1 { vec![rows] } else { vec![rows, column.width] };
        let unit = Some(column.unit).filter(|&unit| unit != Unit::NUMBER);
        Self { name: format!("TreeHalos/{}", column.name), shape, element, bytes: bytes.into(), unit }
    }

    fn fills_its_shape(&self) -> bool {
        self.shape.iter().try_fold(self.element.size(), |size, &extent| size.checked_mul(extent))
            == Some(self.bytes.len())
    }
}

/// The hidden file that is to become `path`.
pub fn stage(path: &Path, inputs: &[PathBuf]) -> Result<StagedFile> {
    refuse_overwriting([path], inputs)?;
    StagedFile::create(path)
}

pub fn to(output: StagedFile, trees: &Trees) -> Result<()> {
    let datasets = datasets(trees);
    if let Some(dataset) = datasets.iter().find(|dataset| !dataset.fills_its_shape()) {
        let cause = format!("{} does not have the {} rows of the trees", dataset.name, trees.rows());
        return Err(Error::in_file(output.destination(), cause, "keep the length of every column"));
    }
    let copied = trees.attributes.parameters.len() + trees.attributes.config.len();
    let metadata_bytes = METADATA_BYTES + ATTRIBUTE_BYTES * copied as u64;
    let value_bytes: usize = datasets.iter().map(|dataset| dataset.bytes.len()).sum();
    let (file, failed) = (output.file(), |error| output.write_error(&error));
    // Tries what the library is about to do, so that it is spared the failure.
    file.write_all_at(&vec![0; metadata_bytes as usize], 0).map_err(failed)?;
    file.set_len(metadata_bytes + value_bytes as u64).map_err(failed)?;
    let offsets = lay_out(output.path(), metadata_bytes, trees, &datasets).map_err(|error| {
        Error::in_file(output.destination(), format!("cannot write HDF5: {error}"), "check the path and the disk")
    })?;
    for (dataset, offset) in datasets.iter().zip(offsets) {
        file.write_all_at(&dataset.bytes, offset).map_err(failed)?;
    }
    output.commit()
}

fn datasets(trees: &Trees) -> Vec<Dataset<'_>> {
    let number = |tag: &str| tag_number(tag).and_then(|number| i64::try_from(number).ok()).unwrap_or(-1);
    let mut datasets = vec![
        Dataset::list("TreeTable/Length", trees.trees.iter().map(|tree| tree.len() as i32)),
        Dataset::list("TreeTable/StartOffset", trees.trees.iter().map(|tree| tree.start as i64)),
        Dataset::list("TreeTable/TreeID", 0..trees.trees.len() as i64),
        Dataset::list("TreeTimes/Redshift", trees.outputs.iter().map(|output| output.redshift)),
        Dataset::list("TreeTimes/Time", trees.outputs.iter().map(|output| output.time)),
        Dataset::list("TreeTimes/SnapshotNumber", trees.outputs.iter().map(|output| number(&output.snapshot))),
    ];
    datasets.extend(trees.columns.iter().map(|column| Dataset::column(column, trees.rows())));
    datasets
}

/// Writes all but the values, and returns where in the file each dataset's belong.
fn lay_out(path: &Path, metadata_bytes: u64, trees: &Trees, datasets: &[Dataset<'_>]) -> hdf5::Result<Vec<u64>> {
    let file = hdf5_locks::options()
        .with_fcpl(|options| options.obj_track_times(false))
        .with_fapl(|options| options.meta_block_size(metadata_bytes))
        .create(path)?;
    let group = |name| file.create_group_builder().obj_track_times(false).create(name);
    write_header(&*group("Header")?, trees)?;
    for (name, attributes) in [("Parameters", &trees.attributes.parameters), ("Config", &trees.attributes.config)] {
        let place = group(name)?;
        for (name, value) in attributes {
            match value {
                Attribute::Integer(value) => attribute(&place, name, *value),
                Attribute::Real(value) => attribute(&place, name, *value),
                Attribute::Text(value) => attribute(&place, name, **value),
            }?;
        }
    }
    for name in ["TreeTable", "TreeTimes", "TreeHalos"] {
        group(name)?;
    }
    let offsets = datasets.iter().map(|dataset| allocate(&file, dataset)).collect::<hdf5::Result<_>>()?;
    file.close()?;
    Ok(offsets)
}

fn write_header(header: &Location, trees: &Trees) -> hdf5::Result<()> {
    for (name, count) in [("Ntrees", trees.trees.len()), ("Nhalos", trees.rows())] {
        attribute(header, &format!("{name}_ThisFile"), count as u64)?;
        attribute(header, &format!("{name}_Total"), count as u64)?;
    }
    attribute(header, "NumFiles", 1_i32)?;
    attribute(header, "LastSnapShotNr", trees.outputs.len() as i32 - 1)?;
    attribute(header, super::read::OF_GROUPS, i32::from(!trees.of_subhalos))?;
    attribute(header, "Skip", trees.skip as u64)?;
    attribute(header, "MendedBranches", trees.mended as u64)?;
    attribute(header, "MatchmakerVersion", Text::from_ascii(env!("CARGO_PKG_VERSION")).expect("it is short"))
}

/// Creates a dataset whose values lie in one piece, and returns its offset.
fn allocate(file: &hdf5::File, dataset: &Dataset<'_>) -> hdf5::Result<u64> {
    let builder = file.new_dataset_builder().no_chunk().obj_track_times(false);
    let builder = builder.alloc_time(Some(AllocTime::Early)).fill_time(FillTime::Never).empty_as(&dataset.element);
    let created = builder.shape(dataset.shape.clone()).create(dataset.name.as_str())?;
    if let Some(Unit { length, mass, velocity, a }) = dataset.unit {
        for (base, power) in
            [("a", a), ("h", -length - mass), ("length", length), ("mass", mass), ("velocity", velocity)]
        {
            attribute(&created, &format!("{base}_scaling"), f64::from(power))?;
        }
        let to_cgs = MEGAPARSEC_IN_CM.powi(length) * USUAL_MASS_IN_G.powi(mass) * KILOMETRE_IN_CM.powi(velocity);
        attribute(&created, "to_cgs", to_cgs)?;
    }
    if dataset.bytes.is_empty() {
        return Ok(0);
    }
    created.offset().ok_or_else(|| format!("{} has no storage", dataset.name).into())
}

fn attribute<T: H5Type>(place: &Location, name: &str, value: T) -> hdf5::Result<()> {
    place.new_attr::<T>().create(name)?.write_scalar(&value)
}
