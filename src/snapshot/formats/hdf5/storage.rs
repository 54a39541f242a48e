//! Checks that a dataset's values exist. For any that do not, the library returns a fill value and no error.

use std::ffi::CStr;
use std::path::{Path, PathBuf};

use hdf5::dataset::Layout;
use hdf5_sys::h5p::{H5Pget_virtual_count, H5Pget_virtual_dsetname, H5Pget_virtual_filename, H5Pget_virtual_vspace};

use crate::ground::files::hdf5_io::Hdf5File;
use crate::ground::files::{hdf5_filters, hdf5_locks};
use crate::{Error, Result};

pub struct Stored {
    /// The rows that are compressed together, or 1.
    pub packed_rows: u64,
    /// The files that hold the values, which links and virtual datasets may put elsewhere.
    pub files: Vec<PathBuf>,
}

/// Fails unless every value of the dataset was written.
pub fn check_written(file: &Hdf5File, name: &str) -> Result<Stored> {
    let dataset = file.dataset(name)?;
    let mut files = vec![dataset.filename().into()];
    let packed_rows = if dataset.layout() == Layout::Virtual {
        check_sources(file, name, &dataset, &mut files)?
    } else {
        check_own(file, name, &dataset)?
    };
    Ok(Stored { packed_rows, files })
}

fn check_own(file: &Hdf5File, name: &str, dataset: &hdf5::Dataset) -> Result<u64> {
    let Some(chunk) = dataset.chunk().filter(|chunk| !chunk.is_empty() && !chunk.contains(&0)) else {
        return if dataset.storage_size() > 0 { Ok(1) } else { Err(unwritten(file, name)) };
    };
    let chunks_along = dataset.shape().into_iter().zip(&chunk).map(|(extent, &side)| extent.div_ceil(side));
    if dataset.num_chunks() < Some(chunks_along.fold(1, usize::saturating_mul)) {
        return Err(unwritten(file, name));
    }
    // The library skips a filter that gains nothing, so only an attempt shows whether a missing one is needed.
    if hdf5_filters::first_missing(dataset).is_some() {
        let width = dataset.shape().get(1).map_or(1, |&width| width.min(3));
        file.read_rows(name, 0, &mut [0f64; 3][..width])?;
    }
    Ok(if hdf5_filters::of(dataset).is_empty() { 1 } else { chunk[0] as u64 })
}

fn check_sources(file: &Hdf5File, name: &str, dataset: &hdf5::Dataset, files: &mut Vec<PathBuf>) -> Result<u64> {
    let unreadable = |error: hdf5::Error| {
        Error::in_file(
            file.path(),
            format!("cannot follow the virtual dataset {name}: {error}"),
            "name one of its pieces",
        )
    };
    let (mut covered, mut packed_rows) = (0usize, 1);
    for mapping in mappings(dataset).map_err(unreadable)?.into_iter().filter(|mapping| mapping.values > 0) {
        let source = open_source(file, &mapping.file)?;
        let original = source.dataset(&mapping.dataset)?;
        if value_count(&original) < mapping.values {
            let cause = format!("{} is shorter than {} expects", mapping.dataset, file.path().display());
            return Err(Error::in_file(source.path(), cause, "these files are not from one snapshot: copy them again"));
        }
        packed_rows = packed_rows.max(check_own(&source, &mapping.dataset, &original)?);
        files.push(source.path().to_owned());
        covered = covered.saturating_add(mapping.values);
    }
    if covered < value_count(dataset) {
        return Err(unwritten(file, name));
    }
    Ok(packed_rows)
}

fn value_count(dataset: &hdf5::Dataset) -> usize {
    dataset.shape().into_iter().fold(1, usize::saturating_mul)
}

/// A part of a virtual dataset, and where it really lies.
struct Mapping {
    file: String,
    dataset: String,
    values: usize,
}

/// The crate's own list fails on selections that the library has stored as one block.
fn mappings(dataset: &hdf5::Dataset) -> hdf5::Result<Vec<Mapping>> {
    let properties = dataset.dcpl()?;
    // SAFETY: `properties` is live and the library's lock is held. Each name's buffer is as long as is declared, and
    // the dataspace that the library returns is ours to close.
    hdf5::sync::sync(|| unsafe {
        let mut count = 0;
        hdf5::h5check(H5Pget_virtual_count(properties.id(), &mut count))?;
        let mapping = |index| {
            let [file, dataset] = [H5Pget_virtual_filename, H5Pget_virtual_dsetname].map(|get| {
                let mut name = [0u8; libc::PATH_MAX as usize];
                get(properties.id(), index, name.as_mut_ptr().cast(), name.len() - 1);
                CStr::from_bytes_until_nul(&name).unwrap_or_default().to_string_lossy().replace("%%", "%")
            });
            let place: hdf5::Dataspace = hdf5::from_id(hdf5::h5check(H5Pget_virtual_vspace(properties.id(), index))?)?;
            Ok(Mapping { file, dataset, values: place.selection_size() })
        };
        (0..count).map(mapping).collect()
    })
}

/// Like the library, looks beside the virtual file, also for a source whose absolute path has gone.
fn open_source(file: &Hdf5File, source: &str) -> Result<Hdf5File> {
    let (folder, source) = (file.path().parent().unwrap_or(Path::new("")), Path::new(source));
    let path = match source.file_name() {
        None => file.path().to_owned(),
        Some(name) if source.is_absolute() && !source.exists() => folder.join(name),
        Some(_) => folder.join(source),
    };
    if !path.exists() {
        let cause = format!("this piece is missing: the virtual file {} refers to it", file.path().display());
        return Err(Error::in_file(&path, cause, "copy all the files into one folder"));
    }
    hdf5_locks::check_library_can_open(&path)?;
    Hdf5File::open(&path)
}

fn unwritten(file: &Hdf5File, name: &str) -> Error {
    let cause = format!("some or all of {name} was never written");
    Error::in_file(file.path(), cause, "the program that wrote the file did not finish: write it again")
}
