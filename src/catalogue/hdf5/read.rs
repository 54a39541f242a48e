//! Reading the 29 columns back from one of our HDF5 files.

use std::path::Path;

use super::datasets::{FLOAT_COLUMNS, GROUP_LENGTH};
use super::names::{VERSION, VERSION_ATTRIBUTE};
use crate::catalogue::columns;
use crate::catalogue::piece::{Piece, Split, damaged, foreign};
use crate::ground::files::hdf5_io::Hdf5File;
use crate::ground::records::halo::Halo;
use crate::{Error, Result};

pub fn read(path: &Path) -> Result<Piece> {
    let file = Hdf5File::open(path)?;
    let version: i32 = file.scalar("Header", VERSION_ATTRIBUTE)?.ok_or_else(|| foreign(path))?;
    if version != VERSION {
        let cause = format!("the catalogue has format version {version}, and this program reads version {VERSION}");
        return Err(Error::in_file(path, cause, "use a later release"));
    }
    let number = |name: &str| -> Result<f64> {
        file.scalar("Header", name)?.ok_or_else(|| damaged(path, format!("/Header has no {name}")))
    };
    let rows = number("Ngroups_ThisFile")? as usize;
    let check_shape = |name: &str, width: usize| {
        let dataset = file.dataset(name)?;
        // The second test keeps a damaged count from being allocated.
        if Some(dataset.size()) == rows.checked_mul(width) && (rows == 0 || dataset.storage_size() > 0) {
            return Ok(());
        }
        Err(damaged(path, format!("{name} does not hold the {rows} halos of the header")))
    };

    check_shape(GROUP_LENGTH, 1)?;
    let mut members = vec![0u64; rows];
    file.read_rows(GROUP_LENGTH, 0, &mut members)?;
    let mut halos: Vec<Halo> = members.into_iter().map(|members| Halo { members, ..Halo::default() }).collect();
    for set in &FLOAT_COLUMNS {
        let (width, factor) = (set.columns.len(), set.factor(number("Time")?));
        check_shape(set.name, width)?;
        let mut values = vec![0f32; rows * width];
        file.read_rows(set.name, 0, &mut values)?;
        values.iter_mut().for_each(|value| *value = (f64::from(*value) / factor) as f32);
        for (halo, values) in halos.iter_mut().zip(values.chunks(width)) {
            columns::floats_mut(halo)[set.columns.clone()].copy_from_slice(values);
        }
    }
    let split = Split { files: number("NumFiles")? as u64, total_halos: number("Ngroups_Total")? as u64 };
    Ok(Piece { halos, box_size: Some(number("BoxSize")?), redshift: Some(number("Redshift")?), split: Some(split) })
}
