use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use super::{ROOMY, everywhere};
use crate::backend::{ALONE, Cloud, Labelled, Selection};
use crate::ground::algorithms::buckets;
use crate::ground::records::particles::Masses;

#[test]
fn groups_are_counted_and_listed_in_order() {
    for (seed, (lengths, bound)) in
        [([9000, 0], 700), ([4097, 300], 70_000), ([0, 1], 1), ([20_000, 9], 3)].into_iter().enumerate()
    {
        let random = &mut SmallRng::seed_from_u64(seed as u64);
        let mut label = |_| [ALONE, bound - 1, random.random_range(0..bound)][random.random_range(0..4).min(2)];
        let labels: [Vec<u32>; 2] = lengths.map(|length| (0..length).map(&mut label).collect());
        let clouds = [0, 1].map(|part| {
            Cloud::new(
                (0..lengths[part]).map(|index| [part as u32, index, 7]).collect(),
                Masses::Equal(1.0 + part as f64),
            )
        });
        let all: Vec<(u32, [u32; 3])> =
            (0..2).flat_map(|part| labels[part].iter().copied().zip(clouds[part].positions().to_vec())).collect();
        let mut sizes = vec![0; bound as usize];
        labels[0].iter().filter(|&&label| label != ALONE).for_each(|&label| sizes[label as usize] += 1);

        // Every third group is left out, and the others are listed backwards.
        let kept: Vec<u32> = (0..bound).rev().filter(|group| group % 3 != 1).collect();
        let mut list_of = vec![ALONE; bound as usize];
        kept.iter().zip(0..).for_each(|(&group, list)| list_of[group as usize] = list);
        let mut expected: Vec<(u32, [u32; 3])> =
            all.iter().filter(|(label, _)| *label != ALONE).map(|&(label, at)| (list_of[label as usize], at)).collect();
        expected.retain(|&(list, _)| list != ALONE);
        expected.sort();
        let mut lengths = vec![0; kept.len()];
        expected.iter().for_each(|&(list, _)| lengths[list as usize] += 1);
        let starts = buckets::starts(lengths.into_iter());

        let (counted, places, positions, masses) = everywhere(ROOMY, |backend| {
            let [mut first, mut second] = labels.clone();
            let mut parts = [(&clouds[0], &mut first), (&clouds[1], &mut second)].map(|(cloud, labels)| Labelled {
                cloud,
                labels,
                as_linked: false,
            });
            let counted = backend.count_groups(&parts[0], bound).unwrap();
            let listed = backend.list_members(&mut parts, Selection { list_of: &list_of, starts: &starts }).unwrap();
            (counted, [first, second].concat(), listed.positions().to_vec(), listed.masses().clone())
        });
        assert!(counted == sizes && positions.iter().eq(expected.iter().map(|(_, position)| position)), "seed {seed}");
        assert!(masses == Masses::Each(positions.iter().map(|position| 1.0 + position[0] as f32).collect()));
        assert_eq!(places.iter().filter(|&&place| place != ALONE).count(), positions.len());
        assert!(places.iter().zip(&all).all(|(&place, (_, at))| place == ALONE || positions[place as usize] == *at));
    }
}
