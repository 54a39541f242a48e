use super::candidates::{Candidate, Outline};
use super::shedding::Source;
use crate::backend::{ALONE, Bodies, Cloud, Gravity};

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
    let outline = Outline::new(&(100..111).collect::<Vec<_>>(), &mut pairs.collect::<Vec<_>>(), 3);
    assert_eq!(outline.bodies, [0, 2, 4, 7, 8, 1, 3, 6, 9, 5, 10].map(|member| 100 + member));
    assert_eq!(
        outline.candidates,
        [Candidate { places: 0..11, parent: None }, Candidate { places: 5..8, parent: Some(0) }]
    );
}

/// What is left of 300 members at rest and `fast` ones, in a well that binds speeds up to 10.
fn shed(fast: &[f32]) -> Option<usize> {
    let velocities: Vec<[f32; 3]> = [0.0; 300].iter().chain(fast).map(|&speed| [speed, 0.0, 0.0]).collect();
    let members: Vec<u32> = (0..velocities.len() as u32).collect();
    let bodies = &Bodies {
        cloud: Cloud::of_points(vec![[0; 3]; members.len()]),
        velocities,
        ids: Vec::new(),
        sources: Vec::new(),
        heats: Vec::new(),
    };
    let gravity = &Gravity { strength: 1.0, ..bytemuck::Zeroable::zeroed() };
    let mut source = Source::new(bodies, members.clone(), [0; 3], gravity);
    source.set_depths(&vec![50.0; members.len()]);
    source.shed_gradually(bodies, 20);
    (!source.is_settled()).then(|| source.members().len())
}

#[test]
fn members_leave_a_few_at_a_time_so_that_the_frame_can_settle() {
    assert_eq!(shed(&[9.0; 10]), None);
    // These drag the mean so far that at first no member is bound. Two passes of 6 take them, and no other.
    assert_eq!(shed(&[1000.0; 12]), Some(300));
    // Passes of 8 and then six of 7 leave 350; the next 7 and 6 and 6 reach a fifth of what is left.
    assert_eq!(shed(&[1000.0; 100]), Some(331));
}
