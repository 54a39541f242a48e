//! The filters through which a dataset was written.

use std::ffi::CStr;
use std::ptr::null_mut;

use hdf5_sys::h5p::{H5Pget_filter2, H5Pget_nfilters};

/// For files that do not record a filter's name.
const REGISTERED: [(i32, &str); 8] = [
    (4, "SZIP"),
    (307, "bzip2"),
    (32004, "LZ4"),
    (32008, "bitshuffle"),
    (32013, "ZFP"),
    (32015, "Zstandard"),
    (32017, "SZ"),
    (32026, "Blosc2"),
];

pub struct Filter {
    /// The registered number, such as 1 for gzip.
    id: i32,
    recorded_name: String,
}

impl std::fmt::Display for Filter {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "HDF5 filter {}", self.id)?;
        let registered = REGISTERED.into_iter().find(|&(id, _)| id == self.id).map(|(_, name)| name);
        match registered.unwrap_or(&self.recorded_name) {
            "" => Ok(()),
            name => write!(formatter, " ({name})"),
        }
    }
}

/// The crate's own list is empty when it cannot interpret one filter's parameters, as with SWIFT's lossy ones.
pub fn of(dataset: &hdf5::Dataset) -> Vec<Filter> {
    let Ok(properties) = dataset.dcpl() else { return Vec::new() };
    // SAFETY: `properties` is live and the library's lock is held. The name's buffer is longer than is declared, and
    // every other output but the result is declined.
    hdf5::sync::sync(|| unsafe {
        let filter = |index| {
            let mut name = [0u8; 80];
            let (length, start) = (name.len() - 1, name.as_mut_ptr().cast());
            let id =
                H5Pget_filter2(properties.id(), index, null_mut(), null_mut(), null_mut(), length, start, null_mut());
            Filter { id, recorded_name: CStr::from_bytes_until_nul(&name).unwrap_or_default().to_string_lossy().into() }
        };
        (0..H5Pget_nfilters(properties.id()).max(0) as u32).map(filter).collect()
    })
}

/// One that neither the library nor a plugin can undo.
pub fn first_missing(dataset: &hdf5::Dataset) -> Option<Filter> {
    of(dataset).into_iter().find(|filter| !hdf5::filters::Filter::get_info(filter.id).decode_enabled)
}
