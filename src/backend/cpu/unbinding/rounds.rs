//! Unbinds the candidates of many halos together: each round renews the potentials of all that are ready.

use std::ops::Range;

use rayon::prelude::*;

use super::potentials;
use super::shedding::{Binding, Source};
use crate::Result;
use crate::backend::schedule::{Kept, Outcome, Schedule, Starters, Trial};
use crate::backend::{Backend, Frame, Outlines, Sets, Survivor, Unbound};
use crate::ground::algorithms::parts::mapped;
use crate::ground::algorithms::scatter::Scatter;
use crate::ground::system::{interrupt, memory};

/// Trials that a thread takes at a time, at most.
const TRIALS: usize = 32;

enum Turn {
    GoesOn(Source),
    Survives(Binding),
    Fails,
}

pub fn unbind(backend: &mut dyn Backend, outlines: Outlines<'_>) -> Result<Unbound> {
    let (bodies, mut schedule) = (outlines.halos.bodies, Schedule::new(outlines));
    let (mut members, mut busy) = (memory::joined(&[outlines.halos.all_members()]), Vec::new());
    loop {
        interrupt::check()?;
        busy.extend(begin(schedule.start(), &members, outlines));
        if busy.is_empty() {
            return put_in_order(backend, outlines, members, schedule.outcome());
        }
        potentials::renew(backend, bodies, busy.iter_mut().map(|(_, source)| source), outlines.gravity)?;
        let scatter = Scatter::new(&mut members);
        let turn = |(trial, source)| (trial, take_turn(trial, source, &scatter, outlines));
        for (trial, turn) in busy.par_drain(..).with_max_len(TRIALS).map(turn).collect::<Vec<_>>() {
            match turn {
                Turn::GoesOn(source) => busy.push((trial, source)),
                Turn::Survives(binding) => schedule.finish(trial, Some((binding.members.len(), binding))),
                Turn::Fails => schedule.finish(trial, None),
            }
        }
    }
}

fn joined(members: &[u32], pieces: &[Range<usize>]) -> Vec<u32> {
    memory::joined(&pieces.iter().map(|piece| &members[piece.clone()]).collect::<Vec<_>>())
}

fn begin(
    Starters { trials, firsts, pieces }: Starters,
    members: &[u32],
    outlines: Outlines<'_>,
) -> Vec<(Trial, Source)> {
    let source = |(trial, own): (Trial, &[usize])| {
        let (members, anchor) = (joined(members, &pieces[own[0]..own[1]]), outlines.anchors[trial.halo]);
        (trial, Source::new(outlines.halos.bodies, members, anchor, outlines.gravity))
    };
    (trials, firsts.par_windows(2)).into_par_iter().with_max_len(TRIALS).map(source).collect()
}

/// The potential has just been renewed. A trial that ends puts what it leaves over in its run of `members`.
fn take_turn(trial: Trial, mut source: Source, members: &Scatter<'_, u32>, outlines: Outlines<'_>) -> Turn {
    source.shed_gradually(outlines.halos.bodies, outlines.least);
    let left = source.members().len();
    let fails = left < outlines.least;
    if !fails && !source.is_settled() {
        return Turn::GoesOn(source);
    }
    let places = (trial.first as u32..).zip(source.members_and_shed());
    places.skip(if fails { 0 } else { left }).for_each(|(place, &body)| members.set(place, body));
    if fails { Turn::Fails } else { Turn::Survives(source.into_binding(outlines.halos.bodies)) }
}

fn put_in_order(
    backend: &mut dyn Backend,
    outlines: Outlines<'_>,
    members: Vec<u32>,
    Outcome { survivors, firsts, starts, fuzz }: Outcome<Binding>,
) -> Result<Unbound> {
    let fuzz = joined(&members, &fuzz);
    drop(members);
    let column =
        |of: fn(&Binding) -> &[u32]| memory::joined(&survivors.iter().map(|kept| of(&kept.record)).collect::<Vec<_>>());
    let sets = Sets { starts: &starts, members: &column(|binding| &binding.members), ..outlines.halos };
    let frames: Vec<Frame> = survivors.iter().map(|kept| kept.record.frame).collect();
    let depths = column(|binding| bytemuck::cast_slice(&binding.depths));
    let deepest = backend.deepest(sets, bytemuck::cast_slice(&depths), &frames, outlines.gravity)?;
    drop(depths);
    let by_energy = backend.sort(sets, &column(|binding| &binding.energy_keys))?;
    let survivor = |(Kept { trial, record, .. }, &centre): (Kept<Binding>, &u32)| Survivor {
        candidate: trial.candidate,
        centre,
        potential_energy: record.potential_energy,
    };
    let survivors = (survivors, &deepest).into_par_iter().with_min_len(256).map(survivor).collect();
    let centres = mapped(&deepest, |&body| sets.bodies.cloud.positions()[body as usize]);
    let by_distance = backend.sort_by_distance(sets, &centres)?;
    Ok(Unbound { survivors, firsts, starts, by_energy, by_distance, fuzz })
}
