//! The pointers that follow from descendants, progenitors and FoF groups. All lead from row to row.

use super::graph::NONE;

/// The rows that point to one row, as a list.
pub struct Chains {
    /// The lowest row that points to each.
    pub first: Vec<u32>,
    /// The next row that points where each does.
    pub next: Vec<u32>,
}

impl Chains {
    pub fn of(targets: &[u32]) -> Self {
        let (mut first, mut next) = (vec![NONE; targets.len()], vec![NONE; targets.len()]);
        for (row, &target) in targets.iter().enumerate().rev().filter(|&(_, &target)| target != NONE) {
            next[row] = std::mem::replace(&mut first[target as usize], row as u32);
        }
        Self { first, next }
    }
}

/// The first row of each row's FoF group, whose rows are neighbours.
pub fn centrals(outputs: &[i32], groups: &[u32]) -> Vec<u32> {
    let mut central = 0;
    let find = |row: usize| {
        if groups[row] == NONE || (outputs[row], groups[row]) != (outputs[central], groups[central]) {
            central = row;
        }
        central as u32
    };
    (0..groups.len()).map(find).collect()
}

/// Of the rows whose descendant a row is, the one with the most members summed along its own main branch.
pub fn main_progenitors(descendants: &[u32], lengths: &[i32]) -> Vec<u32> {
    let (mut main, mut behind) = (vec![NONE; lengths.len()], vec![0_i64; lengths.len()]);
    // A descendant has a lower row, so a row's sum is complete when its turn comes. The lowest row wins a tie.
    for (row, &descendant) in descendants.iter().enumerate().rev().filter(|&(_, &descendant)| descendant != NONE) {
        let (branch, descendant) = (behind[row] + i64::from(lengths[row]), descendant as usize);
        if branch >= behind[descendant] {
            (main[descendant], behind[descendant]) = (row as u32, branch);
        }
    }
    main
}
