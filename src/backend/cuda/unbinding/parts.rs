//! Which halos the device unbinds by itself.

use std::ops::Range;

use crate::backend::Outlines;
use crate::backend::cuda::driver::Device;
use crate::backend::cuda::sets::{Part, parts_with};
use crate::ground::algorithms::buckets;

/// One block sheds from a whole candidate, so the rest of the device would wait for that of a larger halo. The host's
/// threads share those.
const MOST_MEMBERS: usize = 1 << 17;
/// Beyond what a potential takes: the arrays of `kernels/shedding.cuh`, and the lists of a round.
const MEMBER_BYTES: usize = 44;
/// What a potential takes for a set, and the state and pieces of a trial.
const CANDIDATE_BYTES: usize = 800;

/// Runs of halos, and whether the device can hold each one's members.
pub fn parts(device: &Device, outlines: Outlines<'_>) -> Vec<(Range<usize>, bool)> {
    let (halos, mut runs) = (outlines.halos, Vec::<(Range<usize>, bool)>::new());
    let more_bytes = |(members, candidates): (usize, &Vec<_>)| match members {
        ..=MOST_MEMBERS => members * MEMBER_BYTES + candidates.len() * CANDIDATE_BYTES,
        _ => device.budget().min(1 << 40),
    };
    let before = buckets::starts(halos.sizes().zip(outlines.candidates).map(more_bytes));
    for part in parts_with(device, halos, None, |run| before[run.end] - before[run.start]) {
        match (part, runs.last_mut()) {
            (Part::Batch(run), _) => runs.push((run, true)),
            (Part::Oversized(_), Some((last, false))) => last.end += 1,
            (Part::Oversized(halo), _) => runs.push((halo..halo + 1, false)),
        }
    }
    runs
}

#[test]
fn the_host_takes_each_run_of_large_halos_together() {
    use crate::backend::{Bodies, Sets};

    let starts =
        buckets::starts([MOST_MEMBERS + 2, MOST_MEMBERS + 1, MOST_MEMBERS, 30, MOST_MEMBERS + 1, 20].into_iter());
    let halos = Sets { bodies: &Bodies::default(), starts: &starts, members: &[] };
    let (candidates, gravity) = (&vec![Vec::new(); 6], &bytemuck::Zeroable::zeroed());
    let outlines = Outlines { halos, candidates, anchors: &[[0; 3]; 6], gravity, least: 20 };
    let runs = parts(&crate::backend::cuda::tests::on_standin().device, outlines);
    assert_eq!(runs, [(0..2, false), (2..4, true), (4..5, false), (5..6, true)]);
}
