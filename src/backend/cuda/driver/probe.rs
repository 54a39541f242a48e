//! Whether this machine has a driver and devices that can run the kernels.

use std::sync::Once;

use cudarc::driver::sys::{self, CUresult};
use cudarc::driver::{DriverError, result};

use super::library;
use crate::{Error, Result};

/// The first that reads the shipped PTX.
const OLDEST_DRIVER: Version = Version(12_000);
const OLDEST_DEVICE: Capability = (7, 0);

/// All that is called, since cudarc would panic at one that is missing.
const FUNCTIONS: &str = "\
    cuInit cuDriverGetVersion cuGetErrorString cuDeviceGetCount cuDeviceGet cuDeviceGetName cuDeviceGetUuid_v2 \
    cuDeviceGetAttribute cuDevicePrimaryCtxRetain cuDevicePrimaryCtxRelease_v2 cuCtxGetCurrent cuCtxSetCurrent \
    cuProfilerStart cuMemGetInfo_v2 cuMemAlloc_v2 cuMemFree_v2 cuMemHostAlloc cuMemFreeHost \
    cuMemsetD8Async cuMemcpyHtoDAsync_v2 cuMemcpyDtoHAsync_v2 cuStreamCreate cuStreamDestroy_v2 cuStreamSynchronize \
    cuStreamWaitEvent cuEventCreate cuEventDestroy_v2 cuEventRecord cuEventSynchronize cuEventElapsedTime \
    cuModuleLoadData cuModuleUnload cuModuleGetFunction cuLaunchKernel cuThreadExchangeStreamCaptureMode \
    cuMemPoolCreate cuMemPoolDestroy cuMemPoolSetAttribute cuMemPoolTrimTo cuMemAllocFromPoolAsync cuMemFreeAsync \
    cuPointerGetAttribute";

pub type Capability = (i32, i32);

/// The newest CUDA that a driver supports.
#[derive(PartialEq, PartialOrd)]
pub struct Version(i32);

impl std::fmt::Display for Version {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "{}.{}", self.0 / 1000, self.0 % 1000 / 10)
    }
}

fn broken(DriverError(code): DriverError) -> Error {
    Error::of_device(format!("the CUDA driver does not start: {code:?}"), "check `nvidia-smi`, or use --backend cpu")
}

/// Only for a machine on which [`device_count`] has found a driver.
pub fn driver_version() -> Result<Version> {
    let mut version = 0;
    // SAFETY: the pointer is valid for the one integer that is written.
    unsafe { sys::cuDriverGetVersion(&mut version) }.result().map_err(broken)?;
    Ok(Version(version))
}

/// The number of GPUs that can run the kernels. It is 0 with no driver or no device, and an error if the driver is
/// broken or too old, or if every device is too old.
pub fn device_count() -> Result<usize> {
    Ok(usable_devices()?.len())
}

/// Where the GPU with this CUDA ordinal is among those that [`device_count`] counts.
pub fn place_of_device(ordinal: usize) -> Result<usize> {
    usable_devices()?.iter().position(|&(usable, _)| usable == ordinal).ok_or_else(|| {
        let cause = format!("there is no GPU {ordinal} of compute capability 7.0 or later");
        Error::new(cause, "check `nvidia-smi`, or give arrays in host memory and use --backend cpu")
    })
}

/// A number that two processes get alike only for the same GPU, or part of one. `index` counts the usable devices,
/// and cannot tell: a launcher may show each rank a different one as its first.
pub fn device_identity(index: usize) -> Result<u64> {
    let device = result::device::get(usable_devices()?[index].0 as i32).map_err(broken)?;
    let mut uuid = sys::CUuuid { bytes: [0; 16] };
    // SAFETY: the pointer is valid for the one identifier that is written, and the driver has just given the device.
    unsafe { sys::cuDeviceGetUuid_v2(&mut uuid, device) }.result().map_err(broken)?;
    let [first, second]: [u64; 2] = bytemuck::cast(uuid.bytes);
    Ok(first ^ second)
}

/// The driver's ordinal and the compute capability of each. An old card that only drives a display is passed over.
pub fn usable_devices() -> Result<Vec<(usize, Capability)>> {
    let devices = (0..start_driver()?).map(|ordinal| Ok((ordinal as usize, capability(ordinal).map_err(broken)?)));
    let (usable, old): (Vec<_>, Vec<_>) =
        devices.collect::<Result<Vec<_>>>()?.into_iter().partition(|&(_, capability)| capability >= OLDEST_DEVICE);
    match (&usable[..], &old[..]) {
        ([], [(_, (major, minor)), ..]) => Err(Error::of_device(
            format!("the GPU has compute capability {major}.{minor}, and the kernels need 7.0"),
            "use a Volta or later GPU, or --backend cpu",
        )),
        _ => Ok(usable),
    }
}

/// Whether the driver's library is there. Any other call of cudarc would panic without it.
pub fn has_driver() -> bool {
    static CHOSEN: Once = Once::new();
    CHOSEN.call_once(|| _ = library::prefer_the_driver());
    // SAFETY: this runs the initialisers of the driver's library, which have no preconditions.
    unsafe { sys::is_culib_present() }
}

/// Returns the number of its devices.
fn start_driver() -> Result<i32> {
    if !has_driver() {
        return Ok(0);
    }
    // SAFETY: the library is present, and the symbols are only looked for.
    let is_missing = |name: &&str| unsafe { sys::culib().get::<unsafe extern "C" fn()>(name.as_bytes()) }.is_err();
    if let Some(name) = FUNCTIONS.split_whitespace().find(is_missing) {
        let cause = format!("the libcuda.so that was found lacks {name}, so it is too old or not a driver");
        return Err(Error::of_device(
            cause,
            "install driver 525 or later, check LD_LIBRARY_PATH, or use --backend cpu",
        ));
    }
    match result::init() {
        Err(DriverError(CUresult::CUDA_ERROR_NO_DEVICE)) => return Ok(0),
        Err(DriverError(CUresult::CUDA_ERROR_STUB_LIBRARY)) => {
            let remedy = "take the toolkit's `stubs` folder out of LD_LIBRARY_PATH, or use --backend cpu";
            return Err(Error::of_device("the libcuda.so that was found is a stub, not the driver", remedy));
        }
        started => started.map_err(broken)?,
    }
    let version = driver_version()?;
    if version < OLDEST_DRIVER {
        let cause = format!("the NVIDIA driver supports CUDA {version}, and {OLDEST_DRIVER} is needed");
        return Err(Error::of_device(cause, "install driver 525 or later, or use --backend cpu"));
    }
    result::device::get_count().map_err(broken)
}

fn capability(ordinal: i32) -> std::result::Result<Capability, DriverError> {
    use sys::CUdevice_attribute::{
        CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MAJOR as MAJOR, CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MINOR as MINOR,
    };
    let device = result::device::get(ordinal)?;
    // SAFETY: the device is one that the driver has just given.
    unsafe { Ok((result::device::get_attribute(device, MAJOR)?, result::device::get_attribute(device, MINOR)?)) }
}
