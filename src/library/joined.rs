//! A rank's arrays as a part of all the ranks' together.

use std::ops::Range;

use rayon::prelude::*;

use super::ranks::checked;
use crate::comm::{Operation, World};
use crate::ground::records::particles::Masses;
use crate::{Error, Result};

pub struct Joined {
    /// This rank's, among those of all.
    pub rows: Range<u64>,
    pub total: u64,
    /// This rank's, in the form that all have.
    pub masses: Masses,
    pub has_ids: bool,
}

impl Joined {
    /// A rank with no particles has no say in the masses or the IDs.
    pub fn new(world: &World, count: usize, masses: Masses, has_ids: bool) -> Result<Self> {
        let (first, total) = (world.sums_before(&[count as u64])[0], world.reduce(count as u64, Operation::Sum));
        let has_say = count > 0 || (total == 0 && world.is_first());
        let any_has_ids = world.reduce((has_say && has_ids).into(), Operation::Max) == 1;
        let lack = Error::new("it has no IDs, and another rank has", "give them on every rank, or on none");
        checked(world, if has_say && any_has_ids && !has_ids { Err(lack) } else { Ok(()) })?;

        // The bits of positive floats are below 2⁶³, and never 0.
        let bits = if let Masses::Equal(mass) = masses { mass.to_bits() } else { 0 };
        let least = world.reduce(if has_say { bits } else { u64::MAX >> 1 }, Operation::Min);
        let is_equal = world.reduce(if has_say { bits } else { 0 }, Operation::Max) == least && least > 0;
        let masses = match masses {
            _ if is_equal => Masses::Equal(f64::from_bits(least)),
            Masses::Equal(mass) => Masses::Each(vec![mass as f32; count]),
            each => each,
        };
        Ok(Self { rows: first..first + count as u64, total, masses, has_ids: any_has_ids })
    }

    /// Summed as integers, so that it depends neither on the ranks and threads nor on the order. It errs high.
    pub fn total_mass(&self, world: &World) -> f64 {
        const PARTS: f64 = (1u64 << 24) as f64;
        match &self.masses {
            Masses::Equal(mass) => mass * self.total as f64,
            Masses::Each(masses) => {
                let heaviest = masses.par_iter().copied().reduce(|| 0.0, f32::max).to_bits();
                let part = f64::from(f32::from_bits(world.reduce(heaviest.into(), Operation::Max) as u32)) / PARTS;
                let parts = masses.par_iter().map(|&mass| (f64::from(mass) / part).ceil() as u64).sum();
                world.reduce(parts, Operation::Sum) as f64 * part
            }
        }
    }
}
