//! Brings the potentials of many sources up to date, in two batches: those that are summed afresh, and those from
//! which the members that have left are subtracted.

use rayon::prelude::*;

use super::shedding::Source;
use crate::Result;
use crate::backend::{Backend, Bodies, Frame, Gravity, Sets};
use crate::ground::algorithms::buckets;
use crate::ground::algorithms::parts::SHARE;
use crate::ground::system::memory;

pub fn renew<'a>(
    backend: &mut dyn Backend,
    bodies: &Bodies,
    sources: impl Iterator<Item = &'a mut Source>,
    gravity: &Gravity,
) -> Result<()> {
    let (mut afresh, mut by_subtraction): (Vec<_>, Vec<_>) = sources.partition(|source| source.needs_a_fresh_sum());
    if !afresh.is_empty() {
        let members = Lists::of(&afresh, Source::members);
        let depths = backend.depths(members.sets(bodies), &frames(&afresh), gravity)?;
        members.hand_out(&mut afresh, &depths, Source::set_depths);
    }
    if !by_subtraction.is_empty() {
        let (members, gone) = (Lists::of(&by_subtraction, Source::members), Lists::of(&by_subtraction, Source::gone));
        let fields = backend.fields(members.sets(bodies), gone.sets(bodies), &frames(&by_subtraction), gravity)?;
        members.hand_out(&mut by_subtraction, &fields, Source::subtract);
    }
    Ok(())
}

fn frames(sources: &[&mut Source]) -> Vec<Frame> {
    sources.iter().map(|source| source.frame()).collect()
}

/// One list of bodies from each source, end to end.
struct Lists {
    starts: Vec<usize>,
    bodies: Vec<u32>,
}

impl Lists {
    fn of(sources: &[&mut Source], list: fn(&Source) -> &[u32]) -> Self {
        let lists: Vec<&[u32]> = sources.iter().map(|source| list(source)).collect();
        Self { starts: buckets::starts(lists.iter().map(|list| list.len())), bodies: memory::joined(&lists) }
    }

    fn sets<'a>(&'a self, bodies: &'a Bodies) -> Sets<'a> {
        Sets { bodies, starts: &self.starts, members: &self.bodies }
    }

    /// Gives each source its own part of `values`, which has one for each listed body.
    fn hand_out(&self, sources: &mut [&mut Source], values: &[f32], take: fn(&mut Source, &[f32])) {
        let parts = sources.par_iter_mut().zip(self.starts.par_windows(2));
        parts
            .with_min_len(if values.len() < SHARE { usize::MAX } else { 1 })
            .for_each(|(source, part)| take(source, &values[part[0]..part[1]]));
    }
}
