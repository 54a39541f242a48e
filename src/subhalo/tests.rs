use super::candidates::outline;
use crate::backend::{ALONE, Candidate};

#[test]
fn only_a_long_enough_branch_is_a_candidate_and_only_down_to_its_saddle() {
    // Members are numbered by falling density. 9 and 10 are saddles, and the peak 5 is too small.
    //
    //     0       1
    //    2 4     3 6     5
    //   7   8   /   \   /
    //         9       10
    let denser = [&[][..], &[], &[0], &[1], &[0, 2], &[], &[1, 3], &[2], &[4], &[3, 8], &[5, 6]];
    let pairs = denser.iter().map(|list: &&[u32]| [0, 1].map(|rank| list.get(rank).copied().unwrap_or(ALONE)));
    let mut bodies = [0; 11];
    let candidates = outline(&Vec::from_iter(100..111), &mut pairs.collect::<Vec<_>>(), 3, &mut bodies);
    assert_eq!(bodies, [0, 2, 4, 7, 8, 1, 3, 6, 9, 5, 10].map(|member| 100 + member));
    assert_eq!(candidates, [Candidate { places: 0..11, parent: None }, Candidate { places: 5..8, parent: Some(0) }]);
}
