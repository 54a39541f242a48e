//! Counts the groups, and lists their members.

use rayon::prelude::*;

use crate::backend::{ALONE, Cloud, Labelled, Selection};
use crate::ground::algorithms::buckets;
use crate::ground::algorithms::scatter::Scatter;
use crate::ground::system::memory;

pub fn count(labels: &[u32], bound: u32) -> Vec<u32> {
    // Counting the lone particles too, under one more label, saves a branch that cannot be predicted.
    let mut sizes = buckets::count(labels, bound as usize + 1, |&label| label.min(bound) as usize);
    sizes.pop();
    sizes
}

pub fn list_members(parts: &mut [Labelled<'_>], selection: Selection<'_>) -> Cloud {
    let lists = selection.starts.len() - 1;
    let mut cursors: Vec<u32> = selection.starts.iter().map(|&start| start as u32).collect();
    for part in parts.iter_mut() {
        let lone = selection.list_of.len().saturating_sub(1);
        part.labels.par_chunks_mut(1 << 14).for_each(|labels| {
            for label in labels {
                let list = selection.list_of.get((*label as usize).min(lone)).copied().unwrap_or(ALONE);
                *label = std::hint::select_unpredictable(*label == ALONE, ALONE, list).min(lists as u32);
            }
        });
        buckets::replace_with_places(part.labels, &mut cursors[..lists], ALONE);
    }
    let mut positions = memory::zeroed(selection.members());
    let scatter = Scatter::new(&mut positions);
    parts.iter().for_each(|Labelled { cloud, labels, .. }| scatter.put_all(labels, |index| cloud.positions()[index]));
    Cloud::new(positions, selection.masses(parts))
}
