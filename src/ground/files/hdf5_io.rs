//! Reading HDF5 files written by other codes, with errors that name the file.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use super::{hdf5_filters, hdf5_locks};
use crate::{Error, Result};

/// An HDF5 file open for reading.
pub struct Hdf5File {
    file: hdf5::File,
    path: PathBuf,
    /// The chunked dataset last read. Opening one again, with its index, costs as much as reading a block of it.
    kept_open: Mutex<Option<(String, hdf5::Dataset)>>,
}

impl Hdf5File {
    pub fn open(path: &Path) -> Result<Self> {
        let failed = |error| Error::io(path, "open the file", &error);
        // Opening a pipe would wait for ever.
        if !path.metadata().map_err(failed)?.is_file() {
            return Err(Error::in_file(path, "this is not a regular file", "name an HDF5 file"));
        }
        hdf5_locks::check_not_being_written(&std::fs::File::open(path).map_err(failed)?, path)?;
        if path.to_str().is_none() {
            return Err(Error::in_file(path, "the path of an HDF5 file must be UTF-8", "rename it, or link to it"));
        }
        // No chunk is read twice, and without a cache the library reads an uncompressed one straight into our buffer.
        let opened = hdf5_locks::options().with_fapl(|access| access.chunk_cache(1, 0, 1.0)).open(path);
        let file = opened.map_err(|error| unopened(path, &error))?;
        Ok(Self { file, path: path.to_owned(), kept_open: Mutex::default() })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Whether there is a group or dataset at `name`.
    pub fn has(&self, name: &str) -> bool {
        self.file.link_exists(name)
    }

    pub fn group(&self, name: &str) -> Option<hdf5::Group> {
        self.file.group(name).ok()
    }

    /// Whether the group or dataset `owner` has this attribute.
    pub fn has_attribute(&self, owner: &str, name: &str) -> bool {
        self.find_attribute(owner, name).is_some()
    }

    fn find_attribute(&self, owner: &str, name: &str) -> Option<hdf5::Attribute> {
        match self.group(owner) {
            Some(group) => group.attr(name).ok(),
            None => self.file.dataset(owner).ok()?.attr(name).ok(),
        }
    }

    /// The values of a group's or a dataset's attribute, whether it is stored as a scalar or an array. `None` if it is absent.
    pub fn attribute<T: hdf5::H5Type>(&self, group: &str, name: &str) -> Result<Option<Vec<T>>> {
        let Some(attribute) = self.find_attribute(group, name) else { return Ok(None) };
        attribute.read_raw().map(Some).map_err(|error| damaged(&self.path, &format!("{group}/{name}"), &error))
    }

    /// The first value of a group's attribute.
    pub fn scalar<T: hdf5::H5Type + Copy>(&self, group: &str, name: &str) -> Result<Option<T>> {
        Ok(self.attribute(group, name)?.and_then(|values| values.first().copied()))
    }

    pub fn dataset(&self, name: &str) -> Result<hdf5::Dataset> {
        self.file.dataset(name).map_err(|error| {
            if self.has(name) {
                return damaged(&self.path, name, &error);
            }
            Error::in_file(&self.path, format!("there is no dataset {name}"), "use a file that was written with it")
        })
    }

    /// The extent of a dataset along each of its dimensions.
    pub fn shape(&self, name: &str) -> Result<Vec<usize>> {
        Ok(self.dataset(name)?.shape())
    }

    /// Fills `values` with whole rows of a one- or two-dimensional dataset, from `first_row` on.
    ///
    /// The library converts to `T`, which also covers types that Rust lacks, such as 48-bit integers.
    pub fn read_rows<T: hdf5::H5Type + bytemuck::Pod>(
        &self,
        name: &str,
        first_row: u64,
        values: &mut [T],
    ) -> Result<()> {
        if values.is_empty() {
            return Ok(());
        }
        // Threads that met at the library's lock on every small call would keep each other asleep.
        let axes = hdf5::sync::sync(|| self.read_rows_or_axes(name, first_row as usize, values))?;
        if let Some([x, y, z]) = axes {
            for (vector, ((x, y), z)) in values.as_chunks_mut().0.iter_mut().zip(x.into_iter().zip(y).zip(z)) {
                *vector = [x, y, z];
            }
        }
        Ok(())
    }

    fn reopen(&self, name: &str) -> Result<hdf5::Dataset> {
        let mut kept = self.kept_open.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, dataset)) = kept.as_ref().filter(|(kept_name, _)| kept_name == name) {
            return Ok(dataset.clone());
        }
        let dataset = self.dataset(name)?;
        *kept = dataset.is_chunked().then(|| (name.to_owned(), dataset.clone()));
        Ok(dataset)
    }

    /// Either fills `values`, or returns their three axes.
    fn read_rows_or_axes<T: hdf5::H5Type + bytemuck::Pod>(
        &self,
        name: &str,
        first: usize,
        values: &mut [T],
    ) -> Result<Option<[Vec<T>; 3]>> {
        let dataset = self.reopen(name)?;
        let shape = dataset.shape();
        let outcome = match shape[..] {
            [rows] if first + values.len() <= rows => {
                read_selection(&dataset, (first..first + values.len()).into(), values).map(|()| None)
            }
            [rows, width] if values.len().is_multiple_of(width) && first + values.len() / width <= rows => {
                let rows = first..first + values.len() / width;
                if width == 3 && dataset.chunk().is_some_and(|chunk| chunk.get(1) == Some(&1)) {
                    read_axes(&dataset, rows).map(Some)
                } else {
                    read_selection(&dataset, (rows, ..).into(), values).map(|()| None)
                }
            }
            _ => {
                let cause = format!("{name} has shape {shape:?}, which does not fit the counts in the header");
                return Err(Error::damaged(&self.path, cause, "the file is damaged: copy it again"));
            }
        };
        outcome.map_err(|error| match hdf5_filters::first_missing(&dataset) {
            None => damaged(&self.path, name, &error),
            Some(filter) => Error::in_file(
                &self.path,
                format!("{name} is compressed with {filter}, which is not built in"),
                "point HDF5_PLUGIN_PATH at the filter's plugin, or write the file with gzip, LZF or Blosc",
            ),
        })
    }
}

fn unopened(path: &Path, error: &hdf5::Error) -> Error {
    let reason = error.to_string();
    if hdf5_locks::is_about_lock(error) {
        hdf5_locks::cannot_lock(path)
    } else if reason.contains("truncated file") {
        Error::damaged(path, format!("the file is truncated ({reason})"), "copy it again")
    } else {
        damaged(path, "the file", error)
    }
}

/// Where each axis of a vector has chunks of its own, as h5py makes them, the library would copy each value by itself.
/// Reading whole axes and interleaving them afterwards is several times quicker.
fn read_axes<T: hdf5::H5Type + bytemuck::Pod>(
    dataset: &hdf5::Dataset,
    rows: Range<usize>,
) -> hdf5::Result<[Vec<T>; 3]> {
    let mut axes = [(); 3].map(|()| vec![T::zeroed(); rows.len()]);
    for (column, axis) in axes.iter_mut().enumerate() {
        read_selection(dataset, (rows.clone(), column..column + 1).into(), axis)?;
    }
    Ok(axes)
}

fn read_selection<T: hdf5::H5Type + bytemuck::Pod>(
    dataset: &hdf5::Dataset,
    selection: hdf5::Selection,
    values: &mut [T],
) -> hdf5::Result<()> {
    // Unless both sides have the same shape, the library maps chunks value by value, a hundred times more slowly.
    let in_memory = hdf5::Dataspace::try_new(selection.out_shape(dataset.shape())?)?;
    assert_eq!(in_memory.size(), values.len());
    let in_file = dataset.space()?.select(selection)?;
    let element = hdf5::Datatype::from_type::<T>()?;
    hdf5::sync::sync(|| {
        // SAFETY: the handles live until the end of this function, the library's lock is held, and `in_memory` with
        // `element` describes exactly `values`, for which any bits are valid.
        let status = unsafe {
            let (plain, target) = (hdf5_sys::h5p::H5P_DEFAULT, values.as_mut_ptr().cast());
            hdf5_sys::h5d::H5Dread(dataset.id(), element.id(), in_memory.id(), in_file.id(), plain, target)
        };
        hdf5::h5check(status).map(drop)
    })
}

fn damaged(path: &Path, what: &str, error: &hdf5::Error) -> Error {
    Error::damaged(path, format!("cannot read {what} as HDF5: {error}"), "check that the file is complete")
}
