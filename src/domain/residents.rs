//! The particles of a rank's share that already lie in its slab. They stay in their rows, and those that arrive take
//! the rows of those that leave. So a snapshot that is roughly in order of x is never copied.

use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;

use bytemuck::Pod;
use rayon::prelude::*;

use super::{Layout, strip};
use crate::backend::ALONE;
use crate::ground::algorithms::scatter::Scatter;
use crate::ground::space::lattice::Position;
use crate::ground::system::memory;

pub struct Residents {
    /// The share's other rows, in order.
    leavers: Vec<u32>,
    /// The rows that the share and the slab both have.
    common_rows: usize,
}

impl Residents {
    /// None if too few would stay to pay for the list of the others.
    pub fn of(layout: &Layout, share: &[Position]) -> Option<Self> {
        let span = layout.span(layout.own().start);
        let sample = share.iter().step_by(share.len() / 256 + 1);
        let staying = sample.clone().filter(|position| span.contains(&position[0].into())).count();
        let pays = layout.per_rank() == 1 && 5 * staying > 2 * sample.len() && u32::try_from(share.len()).is_ok();
        pays.then(|| Self { leavers: strip::outside(span, share), common_rows: share.len() })
    }

    /// A slab of `load` particles may be shorter than the share. The rows beyond its end then leave too, and arrive.
    pub fn confine_to(&mut self, load: usize) {
        if load < self.common_rows {
            self.leavers.truncate(self.leavers_among(0..load).len());
            self.leavers.extend(load as u32..self.common_rows as u32);
            self.common_rows = load;
        }
    }

    pub fn leavers_among(&self, rows: Range<usize>) -> &[u32] {
        let before = |row: usize| self.leavers.partition_point(|&leaver| (leaver as usize) < row);
        &self.leavers[before(rows.start)..before(rows.end)]
    }

    fn vacancies(&self) -> &[u32] {
        self.leavers_among(0..self.common_rows)
    }

    pub fn len(&self) -> usize {
        self.common_rows - self.vacancies().len()
    }

    /// Turns one quantity of the share into that of the slab.
    pub fn admit<T: Pod + Send + Sync>(&self, mut values: Vec<T>, arrivals: &[T]) -> Vec<T> {
        values.truncate(self.common_rows);
        Scatter::new(&mut values).put_all(self.vacancies(), |arrival| arrivals[arrival]);
        memory::append(&mut values, &arrivals[self.vacancies().len()..]);
        values
    }

    /// Takes the arrivals' places among the members out of the slab's, which leaves those of the share's rows.
    pub fn take_arrivals(&self, places: &mut Vec<u32>) -> Vec<u32> {
        let (common, added) = places.split_at_mut(self.common_rows);
        let common = memory::as_atomic(common);
        let take = |&row: &u32| {
            let place = common[row as usize].load(Relaxed);
            common[row as usize].store(ALONE, Relaxed);
            place
        };
        let taken = self.vacancies().par_iter().with_min_len(1 << 12).map(take).chain(added.par_iter().copied());
        let taken = taken.collect();
        places.truncate(self.common_rows);
        taken
    }
}
