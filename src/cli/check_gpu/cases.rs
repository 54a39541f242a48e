//! The check on built-in cases.

use super::report::say;
use super::table;
use crate::backend::Backend;
use crate::backend::cuda::{Case, CudaBackend};

const PARTICLES: usize = 1 << 20;
const PARTICLES_IF_SIMULATED: usize = 1 << 12;

pub fn pass(gpu: &mut CudaBackend) -> bool {
    let count = gpu.capacity().min(if gpu.is_simulated() { PARTICLES_IF_SIMULATED } else { PARTICLES });
    let mut passed = true;
    let mut times = Vec::new();
    for case in Case::all(count) {
        let outcome = gpu.check(&case);
        passed &= outcome.is_ok();
        let outcome = outcome.map_or_else(|error| format!("FAILED: {error}"), |groups| format!("ok, {groups} groups"));
        say(format!("  {:<30}{count} particles: {outcome}", case.name));
        times.push((case.name, gpu.times().kernels));
    }
    if gpu.is_simulated() {
        say("  No kernel times: this device is simulated.");
    } else {
        // The first case is like a real snapshot.
        let ((first_case, first), (_, all)) = (&times[0], &times[times.len() - 1]);
        say(table::times("kernel", &[(first_case, first), ("all cases", all)]));
    }
    passed
}
