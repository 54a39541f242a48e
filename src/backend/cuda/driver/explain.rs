//! The driver's errors in words.

use cudarc::driver::DriverError;
use cudarc::driver::sys::CUresult;

use crate::{Error, Result};

/// Words a failed driver call for the user.
pub trait Explain<T> {
    /// `action` completes "cannot ...".
    fn or_cannot(self, action: &str) -> Result<T>;
}

impl<T> Explain<T> for std::result::Result<T, DriverError> {
    fn or_cannot(self, action: &str) -> Result<T> {
        self.map_err(|error| {
            let remedy = match error.0 {
                CUresult::CUDA_ERROR_OUT_OF_MEMORY => "stop other programs that use the GPU",
                CUresult::CUDA_ERROR_DEVICE_UNAVAILABLE => "start one rank for each GPU, since this one is exclusive",
                CUresult::CUDA_ERROR_UNSUPPORTED_PTX_VERSION => "update the driver or build without MATCHMAKER_NVCC",
                CUresult::CUDA_ERROR_LAUNCH_TIMEOUT => {
                    "a GPU that drives a display stops any kernel after a few seconds, so start the program again \
                     with CUDA_VISIBLE_DEVICES set to one that drives none"
                }
                _ => "run `matchmaker check-gpu` and report what it prints",
            };
            let detail = error.error_string().map(|text| text.to_string_lossy()).unwrap_or_default();
            let cause = format!("the GPU cannot {action}: {:?} ({detail})", error.0);
            Error::of_device(cause, format!("{remedy}, or use --backend cpu"))
        })
    }
}
