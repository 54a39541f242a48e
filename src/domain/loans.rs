//! Copies of other slabs' particles, for a search that reaches beyond its own slab.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;

use super::Layout;
use crate::backend::Cloud;
use crate::comm::World;
use crate::ground::records::particles::Masses;
use crate::ground::space::lattice::Position;

/// Asks one slab for its particles in a stretch of x.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Request {
    borrower: u32,
    lender: u32,
    start: u32,
    /// The stretch's last step, counted from `start`.
    last: u32,
}

impl Request {
    /// The stretch is not empty, and may run past either end of the box.
    pub fn new(borrower: usize, lender: usize, stretch: &Range<i64>) -> Self {
        let last = (stretch.end - 1 - stretch.start).min(u32::MAX.into()) as u32;
        Self { borrower: borrower as u32, lender: lender as u32, start: stretch.start as u32, last }
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Loan {
    pub position: Position,
    pub mass: f32,
    pub slab: u32,
    /// Its index in that slab.
    pub particle: u32,
}

pub fn cloud_of(loans: &[Loan]) -> Cloud {
    let (positions, masses) = loans.iter().map(|loan| (loan.position, loan.mass)).unzip();
    Cloud::new(positions, Masses::Each(masses))
}

/// What each own slab has borrowed. `clouds` are what the own slabs lend.
pub fn borrow(world: &World, layout: &Layout, clouds: &[Cloud], requests: &[Request]) -> Vec<Vec<Loan>> {
    let requests = world.deliver(requests.iter().map(|&request| (layout.rank_of(request.lender), request)));
    let for_place = |place: usize| {
        let mut outgoing = vec![Vec::new(); world.size()];
        for request in requests.iter().filter(|request| layout.place_of(request.borrower) == place) {
            let cloud = &clouds[layout.place_of(request.lender)];
            let all = cloud.positions().par_iter().enumerate().with_min_len(1 << 14);
            let wanted = all.filter(|(_, position)| position[0].wrapping_sub(request.start) <= request.last);
            let loan = |(index, &position): (usize, &Position)| Loan {
                position,
                mass: cloud.mass(index),
                slab: request.lender,
                particle: index as u32,
            };
            outgoing[layout.rank_of(request.borrower)].par_extend(wanted.map(loan));
        }
        world.all_to_all(outgoing)
    };
    (0..layout.per_rank()).map(for_place).collect()
}

/// The stretch of x that holds some balls, each given by its x and its radius in steps. `None` if there are none.
pub fn stretch_around(balls: impl Iterator<Item = (u32, i64)>) -> Option<Range<i64>> {
    let stretches = balls.map(|(x, radius)| i64::from(x) - radius..i64::from(x) + radius + 1);
    stretches.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end))
}

/// Whether a ball reaches out of a stretch of x.
pub fn leaves(stretch: &Range<i64>, (x, radius): (u32, i64)) -> bool {
    i64::from(x) - radius < stretch.start || i64::from(x) + radius >= stretch.end
}
