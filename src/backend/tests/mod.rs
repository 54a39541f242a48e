//! Each operation on every instruction set and on the stand-in, against plain arithmetic.

mod decisive;
mod gravity;
mod groups;
mod profiles;
mod searches;
mod unbinding;

use super::Backend;
use super::cpu::CpuBackend;
use super::cuda::tests::{on_standin, set};
use crate::ground::system::instructions::InstructionSet;

/// Memory in which a few thousand particles need several batches.
const CRAMPED: usize = 400_000;
const ROOMY: usize = 1 << 30;

/// What `work` returns, which must be the same on every backend.
#[track_caller]
fn everywhere<T: PartialEq>(device_memory: usize, work: impl Fn(&mut dyn Backend) -> T) -> T {
    set("STANDIN_MEMORY", device_memory);
    let expected = work(&mut on_standin());
    for instructions in InstructionSet::available() {
        assert!(work(&mut CpuBackend::with(instructions)) == expected, "{instructions:?} differs from the device");
    }
    expected
}
