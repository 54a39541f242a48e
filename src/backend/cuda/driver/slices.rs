//! Cuts a long kernel into several launches. A GPU that drives a display ends any launch that takes a few seconds.

use std::ffi::c_void;

use super::Device;
use crate::Result;
use crate::backend::sizes::{BLOCK, WARP};

/// Warp instructions in a launch. A card that runs 10¹⁰ a second needs a fifth of a second for them, and the fastest
/// still need far longer than a launch takes to start.
const LAUNCH_WORK: usize = 1 << 31;

impl Device {
    /// [`Device::launch`] for a kernel that ends in a `Slice`, and whose mean warp runs up to `warp_work` instructions.
    ///
    /// # Safety
    /// `arguments` must point to values with the sizes of the kernel's other parameters.
    pub unsafe fn launch_in_slices(
        &self,
        kernel: &str,
        [width, height]: [usize; 2],
        warp_work: usize,
        arguments: &[*mut c_void],
    ) -> Result<()> {
        let step = (LAUNCH_WORK / (warp_work * (BLOCK / WARP) * height)).clamp(1, self.widest_slice);
        for first in (0..width).step_by(step) {
            let mut first_block = first as u32;
            let mut arguments = [arguments, &[(&raw mut first_block).cast()]].concat();
            // SAFETY: a `Slice` is one `u32`, and the caller vouches for the rest.
            unsafe { self.launch(kernel, [step.min(width - first), height], &mut arguments) }?;
        }
        Ok(())
    }
}
