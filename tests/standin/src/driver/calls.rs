//! What every call goes through: initialisation, the thread's current context, injected failures and error reports.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::ffi::{CString, c_char};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use super::context::{Context, new_handle};
use crate::fault::{Code, Result};
use crate::settings;

static INITIALISED: AtomicBool = AtomicBool::new(false);
static CONTEXTS: Mutex<BTreeMap<usize, Arc<Mutex<Context>>>> = Mutex::new(BTreeMap::new());
/// For each device, its primary context and the number of those who have retained it.
static PRIMARIES: Mutex<BTreeMap<i32, (usize, usize)>> = Mutex::new(BTreeMap::new());

thread_local! {
    static CURRENT: Cell<usize> = const { Cell::new(0) };
    static CAPTURE_MODE: Cell<u32> = const { Cell::new(0) };
    static DIAGNOSIS: RefCell<CString> = RefCell::default();
}

pub fn initialise() -> Result<()> {
    Code::NoDevice.unless(settings::device_count()? > 0, "no device")?;
    INITIALISED.store(true, Ordering::Relaxed);
    Ok(())
}

pub fn check_initialised() -> Result<()> {
    Code::NotInitialised.unless(INITIALISED.load(Ordering::Relaxed), "cuInit has not been called")
}

pub fn check_device(device: i32) -> Result<()> {
    check_initialised()?;
    Code::InvalidDevice.unless((0..settings::device_count()?).contains(&device), "no such device")
}

/// If not, a thread gets a new context each time, so that tests in one process are as separate as ranks.
fn is_shared() -> Result<bool> {
    Ok(settings::get("STANDIN_SHARED")?.unwrap_or(true))
}

pub fn retain(device: i32) -> Result<usize> {
    check_device(device)?;
    let mut primaries = PRIMARIES.lock().unwrap();
    if is_shared()?
        && let Some((handle, users)) = primaries.get_mut(&device)
    {
        *users += 1;
        return Ok(*handle);
    }
    let (handle, context) = (new_handle(), Context::new(device)?);
    CONTEXTS.lock().unwrap().insert(handle, Arc::new(Mutex::new(context)));
    primaries.extend(is_shared()?.then_some((device, (handle, 1))));
    Ok(handle)
}

pub fn is_active(device: i32) -> bool {
    PRIMARIES.lock().unwrap().contains_key(&device)
}

/// The device whose primary context has this address.
pub fn device_at(address: u64) -> Option<i32> {
    let has_it = |handle| find(handle).is_ok_and(|context| context.lock().unwrap().holds(address));
    PRIMARIES.lock().unwrap().iter().find(|(_, (handle, _))| has_it(*handle)).map(|(&device, _)| device)
}

/// Ends the current context if it is no primary one, and else the device's if this was its last user.
pub fn release(device: i32) -> Result<()> {
    let (mut primaries, mut handle) = (PRIMARIES.lock().unwrap(), current());
    if find(handle).is_err() || primaries.values().any(|&(primary, _)| primary == handle) {
        let primary = primaries.get_mut(&device).ok_or_else(|| Code::InvalidContext.because("it is not retained"))?;
        (handle, primary.1) = (primary.0, primary.1 - 1);
        if primary.1 > 0 {
            return Ok(());
        }
        primaries.remove(&device);
    }
    let context = find(handle)?;
    CONTEXTS.lock().unwrap().remove(&handle);
    let mut context = context.lock().unwrap();
    context.write_counts()?;
    if context.broken.is_some() {
        return Ok(());
    }
    // Printed too, since the caller is a destructor.
    context.tape.end().inspect_err(|fault| eprintln!("stand-in: {}", fault.message))
}

pub fn current() -> usize {
    CURRENT.get()
}

pub fn make_current(handle: usize) -> Result<()> {
    if handle != 0 {
        find(handle)?;
    }
    CURRENT.set(handle);
    Ok(())
}

fn find(handle: usize) -> Result<Arc<Mutex<Context>>> {
    let context = CONTEXTS.lock().unwrap().get(&handle).cloned();
    context.ok_or_else(|| Code::InvalidContext.because("this thread has no current context"))
}

/// Whether `STANDIN_FAIL` asks for this failure now.
pub fn sabotaged(name: &str, context: Option<&Context>) -> Result<bool> {
    let Some(wanted) = settings::get::<String>("STANDIN_FAIL")? else { return Ok(false) };
    let at_work = context.is_some_and(|context| context.at_work);
    let named = wanted == name || at_work && wanted.strip_suffix("@work") == Some(name);
    let device = settings::get::<i32>("STANDIN_FAIL_DEVICE")?;
    Ok(named && (device.is_none() || device == context.map(|context| context.counts.device)))
}

fn refuse_if_sabotaged(name: &str, context: Option<&Context>) -> Result<()> {
    let code = if name.contains("Alloc") { Code::OutOfMemory } else { Code::LaunchFailed };
    code.unless(!sabotaged(name, context)?, "a failure injected by STANDIN_FAIL")
}

/// Returns the thread's mode so far.
pub fn exchange_capture_mode(mode: u32) -> u32 {
    CAPTURE_MODE.replace(mode)
}

/// `STANDIN_CAPTURE` stands for another thread that captures a graph in the global mode. NVIDIA does not list the
/// calls that this forbids, so they are taken to be all that wait, allocate or free.
fn refuse_during_capture(name: &str) -> Result<()> {
    const RELAXED: u32 = 2;
    let is_unsafe = ["Synchronize", "Alloc", "Free", "Trim"].iter().any(|word| name.contains(word));
    let spoils = name == "cuCtxSynchronize" || is_unsafe && CAPTURE_MODE.get() != RELAXED;
    let is_refused = spoils && settings::get("STANDIN_CAPTURE")?.unwrap_or(false);
    Code::CaptureUnsupported.unless(!is_refused, "the call spoils another thread's capture of a graph")
}

/// Runs a call that needs no context, and returns its `CUresult`.
pub fn call(name: &str, body: impl FnOnce() -> Result<()>) -> u32 {
    let Err(fault) = refuse_if_sabotaged(name, None).and_then(|()| body()) else { return 0 };
    DIAGNOSIS.set(CString::new(fault.message).unwrap_or_default());
    fault.code as u32
}

/// Runs a call in the current context, and returns its `CUresult`.
pub fn call_in_context(name: &str, body: impl FnOnce(&mut Context) -> Result<()>) -> u32 {
    call(name, || {
        let context = find(current())?;
        let mut context = context.lock().unwrap();
        context.broken.clone().map_or(Ok(()), Err)?;
        refuse_during_capture(name)?;
        refuse_if_sabotaged(name, Some(&context)).and_then(|()| body(&mut context)).inspect_err(|fault| {
            if matches!(
                fault.code,
                Code::IllegalAddress | Code::MisalignedAddress | Code::LaunchFailed | Code::LaunchTimeout
            ) {
                // Also printed, since the caller may be a destructor that ignores the result.
                eprintln!("stand-in: {name}: {}", fault.message);
                context.broken = Some(fault.clone());
            }
        })
    })
}

/// What was wrong with this thread's last failed call. It lives until the next one fails.
pub fn diagnosis() -> *const c_char {
    DIAGNOSIS.with_borrow(|text| text.as_ptr())
}
