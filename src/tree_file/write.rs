//! Writes `trees.hdf5`.

use std::borrow::Cow;
use std::ffi::OsStr;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use hdf5::types::TypeDescriptor;
use hdf5::{H5Type, Location};

use super::attributes::{Attribute, Text};
use super::table::{Column, Trees, Values};
use crate::ground::files::hdf5_skeleton::{self, Room, Skeleton, attribute};
use crate::ground::files::identity::refuse_overwriting;
use crate::ground::files::piece_link;
use crate::ground::files::staged_file::StagedFile;
use crate::ground::records::unit::{NUMBER, Unit};
use crate::runs::tag_number;
use crate::{Error, Result};

/// The room for the library's own records, and more for each attribute that is copied. They take less.
const METADATA_BYTES: u64 = 48 << 10;
const ATTRIBUTE_BYTES: u64 = 512;

struct Dataset<'a> {
    name: String,
    /// Rows, and values in each.
    shape: [usize; 2],
    element: TypeDescriptor,
    bytes: Cow<'a, [u8]>,
    unit: Option<Unit>,
}

impl<'a> Dataset<'a> {
    fn list<T: H5Type + bytemuck::Pod>(name: &str, values: impl Iterator<Item = T>) -> Self {
        let values: Vec<T> = values.collect();
        let bytes = bytemuck::cast_slice(&values).to_vec().into();
        Self { name: name.to_owned(), shape: [values.len(), 1], element: T::type_descriptor(), bytes, unit: None }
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
        let shape = [rows, column.width];
        let unit = Some(column.unit).filter(|&unit| unit != NUMBER);
        Self { name: format!("TreeHalos/{}", column.name), shape, element, bytes: bytes.into(), unit }
    }

    fn fills_its_shape(&self) -> bool {
        self.shape.iter().try_fold(self.element.size(), |size, &extent| size.checked_mul(extent))
            == Some(self.bytes.len())
    }
}

/// The type of `SubhaloIDMostbound` in the file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum IdBits {
    #[value(name = "32")]
    Narrow,
    #[value(name = "64")]
    Wide,
}

impl Trees {
    /// As [`Trees::write`], with `SubhaloIDMostbound` in 32 bits, which is how SAGE reads it.
    ///
    /// # Errors
    /// As that, and when an ID does not fit.
    pub fn write_with_32_bit_ids(&self, path: impl AsRef<Path>) -> Result<()> {
        write(stage(path.as_ref(), &self.inputs)?, self, IdBits::Narrow)
    }
}

/// The hidden file that is to become `path`. Unless that is named as a piece, it gets the link that SAGE opens.
pub fn stage(path: &Path, inputs: &[PathBuf]) -> Result<StagedFile> {
    refuse_overwriting([path], inputs)?;
    let is_number = |text: &OsStr| text.as_encoded_bytes().iter().all(u8::is_ascii_digit);
    let is_piece = path.with_extension("").extension().is_some_and(is_number);
    piece_link::stage(path, path.extension() == Some("hdf5".as_ref()) && !is_piece)
}

pub fn write(output: StagedFile, trees: &Trees, id_bits: IdBits) -> Result<()> {
    let mut datasets = datasets(trees);
    if id_bits == IdBits::Narrow {
        narrow_ids(&mut datasets, trees).map_err(|error| error.about(output.destination()))?;
    }
    if let Some(dataset) = datasets.iter().find(|dataset| !dataset.fills_its_shape()) {
        let cause = format!("{} does not have the {} rows of the trees", dataset.name, trees.rows());
        return Err(Error::in_file(output.destination(), cause, "keep the length of every column"));
    }
    let copied = trees.attributes.parameters.len() + trees.attributes.config.len();
    let room = Room {
        metadata: METADATA_BYTES + ATTRIBUTE_BYTES * copied as u64,
        values: datasets.iter().map(|dataset| dataset.bytes.len() as u64).sum(),
    };
    let offsets = hdf5_skeleton::lay_out(&output, room, |file| fill(file, trees, &datasets))?;
    for (dataset, offset) in datasets.iter().zip(offsets) {
        output.file().write_all_at(&dataset.bytes, offset).map_err(|error| output.write_error(&error))?;
    }
    output.commit()
}

fn narrow_ids(datasets: &mut [Dataset<'_>], trees: &Trees) -> Result<()> {
    const IDS: &str = "SubhaloIDMostbound";
    let Some(Values::U64(ids)) = trees.column(IDS).map(|column| &column.values) else { return Ok(()) };
    if let Some(largest) = ids.iter().max().filter(|&&id| id > u32::MAX.into()) {
        let cause = format!("{IDS} reaches {largest}, which does not fit 32 bits");
        return Err(Error::new(cause, "keep 64-bit IDs, and have SAGE's read_tree_gadget4_hdf5.c read them as such"));
    }
    if !trees.of_subhalos {
        log::warn!("these are trees of FoF groups, and SAGE needs subhalos; find the halos with --subhalos");
    }
    for dataset in datasets.iter_mut().filter(|dataset| dataset.name.ends_with(IDS)) {
        *dataset = Dataset { shape: dataset.shape, ..Dataset::list(&dataset.name, ids.iter().map(|&id| id as u32)) };
    }
    Ok(())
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
fn fill(file: &Skeleton, trees: &Trees, datasets: &[Dataset<'_>]) -> hdf5::Result<Vec<u64>> {
    write_header(&*file.group("Header")?, trees)?;
    for (name, attributes) in [("Parameters", &trees.attributes.parameters), ("Config", &trees.attributes.config)] {
        let place = file.group(name)?;
        for (name, value) in attributes {
            match value {
                Attribute::Integer(value) => attribute(&place, name, *value),
                Attribute::Real(value) => attribute(&place, name, *value),
                Attribute::Text(value) => attribute(&place, name, **value),
            }?;
        }
    }
    for name in ["TreeTable", "TreeTimes", "TreeHalos"] {
        file.group(name)?;
    }
    datasets.iter().map(|set| file.dataset(&set.name, &set.element, set.shape, set.unit)).collect()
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
