//! The functions of `include/matchmaker.h`, which describes them.
#![allow(clippy::missing_safety_doc, reason = "each pointer must be null, or valid as the header describes")]

mod arrays;
mod failure;
mod session;

use std::ffi::{CStr, CString, OsStr, c_char, c_int, c_void};
use std::os::unix::ffi::OsStrExt;

use arrays::{Array, Description, Quantity};
use failure::{Failure, INVALID, Outcome, UNSUPPORTED, contained, invalid};
use matchmaker::{DeviceLabels, Values};
use session::{Labels, Session};

/// `matchmaker_column`.
#[repr(C)]
pub struct Column {
    data: *const c_void,
    number: c_int,
    rows: usize,
    width: usize,
}

/// Runs one call, leaves its message with the finder, and returns its code.
fn call(finder: Option<&mut Session>, work: impl FnOnce(&mut Session) -> Outcome<()>) -> c_int {
    let Some(session) = finder else { return INVALID };
    let (outcome, warnings) = (contained(|| work(session)), session.warnings.take());
    let (code, message) = outcome.map_or_else(|Failure { code, message }| (code, message), |()| (0, warnings));
    session.message = CString::new(message.replace('\0', "")).unwrap_or_default();
    code
}

/// # Safety
/// The pointer must be null or a C string.
unsafe fn text<'a>(pointer: *const c_char) -> Option<&'a OsStr> {
    // SAFETY: the caller vouches for one that is not null.
    (!pointer.is_null()).then(|| OsStr::from_bytes(unsafe { CStr::from_ptr(pointer) }.to_bytes()))
}

#[unsafe(no_mangle)]
pub extern "C" fn matchmaker_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

#[unsafe(no_mangle)]
pub extern "C" fn matchmaker_create() -> Box<Session> {
    Box::default()
}

#[unsafe(no_mangle)]
pub extern "C" fn matchmaker_destroy(finder: Option<Box<Session>>) {
    drop(contained(|| {
        drop(finder);
        Ok(())
    }));
}

#[unsafe(no_mangle)]
pub extern "C" fn matchmaker_message(finder: Option<&Session>) -> *const c_char {
    finder.map_or(c"the finder is NULL; make one with matchmaker_create", |session| &session.message).as_ptr()
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn matchmaker_set(
    finder: Option<&mut Session>,
    key: *const c_char,
    value: *const c_char,
) -> c_int {
    // SAFETY: both are null or C strings.
    let (key, value) = unsafe { (text(key), text(value)) };
    call(finder, |session| {
        let key = key.ok_or_else(|| invalid("the key is NULL; give an option's name"))?;
        session.set(&key.to_string_lossy(), value.map(OsStr::to_owned))
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn matchmaker_use_fortran_comm(finder: Option<&mut Session>, comm: c_int) -> c_int {
    call(finder, |session| {
        if !cfg!(feature = "mpi") {
            let message = "this library was built without MPI; install it again with `--features mpi`".into();
            return Err(Failure { code: UNSUPPORTED, message });
        }
        session.comm = Some(comm);
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn matchmaker_use_stream(finder: Option<&mut Session>, stream: *mut c_void) -> c_int {
    call(finder, |session| {
        session.stream = stream as usize;
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn matchmaker_labels(
    finder: Option<&mut Session>,
    count: usize,
    positions: Option<&Description>,
    linking_length: f64,
    box_size: f64,
    min_members: usize,
    labels: *mut i64,
) -> c_int {
    call(finder, |session| {
        // SAFETY: the positions and the labels are for `count` particles, and both on the host or both on a device.
        let given = unsafe {
            Array::new(Quantity::Positions, positions, count, session.stream).and_then(|positions| {
                let labels = match positions.on_device {
                    _ if count == 0 => Labels::OnHost(&mut []),
                    _ if labels.is_null() || !labels.is_aligned() => {
                        return Err(invalid(format!("the labels are NULL or not aligned; give room for {count}")));
                    }
                    Some(_) => Labels::OnDevice(DeviceLabels::at(labels as u64, count)?),
                    None => Labels::OnHost(std::slice::from_raw_parts_mut(labels, count)),
                };
                Ok((positions, labels))
            })
        };
        session.labels(given, count, linking_length, (box_size != 0.0).then_some(box_size), min_members as u64)
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn matchmaker_find_halos(
    finder: Option<&mut Session>,
    count: usize,
    positions: Option<&Description>,
    velocities: Option<&Description>,
    masses: Option<&Description>,
    ids: Option<&Description>,
    redshift: f64,
) -> c_int {
    call(finder, |session| {
        let needed = [(Quantity::Positions, positions), (Quantity::Velocities, velocities), (Quantity::Masses, masses)];
        let all = needed.into_iter().chain(ids.map(|ids| (Quantity::Ids, Some(ids))));
        // SAFETY: each array is for `count` particles.
        let given =
            all.map(|(quantity, given)| unsafe { Array::new(quantity, given, count, session.stream) }).collect();
        session.find_halos(given, count, redshift)
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn matchmaker_get_column(
    finder: Option<&mut Session>,
    table: c_int,
    name: *const c_char,
    column: *mut Column,
) -> c_int {
    call(finder, |session| {
        // SAFETY: the name is null or a C string.
        let name = unsafe { text(name) }.filter(|_| !column.is_null());
        let name = name.ok_or_else(|| invalid("the name or the column is NULL; give both"))?;
        let (found, rows) = session.column(table as usize, &name.to_string_lossy())?;
        let number = match found.values {
            Values::F32(_) => 1,
            Values::I32(_) => 3,
            Values::I64(_) => 4,
            Values::U64(_) => 6,
            Values::U8(_) => 7,
        };
        // SAFETY: the column is not null, and so may be written.
        unsafe {
            column.write(Column { data: found.values.bytes().as_ptr().cast(), number, rows, width: found.width })
        };
        Ok(())
    })
}
