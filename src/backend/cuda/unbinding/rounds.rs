//! Each round renews the potentials of all candidates that are ready, and `kernels/shedding.cuh` then sheds from them.

use bytemuck::Zeroable;

use super::pieces::{Joiner, Lists};
use crate::Result;
use crate::backend::cuda::driver::{Buffer, Device};
use crate::backend::cuda::gravity::{deepest_of_batch, depths_of_batch, fields_of_batch};
use crate::backend::cuda::kernels::Blocks;
use crate::backend::cuda::resident::address_of;
use crate::backend::cuda::sets::Batch;
use crate::backend::cuda::structures::{Bench, Renewal, TrialState};
use crate::backend::cuda::vetting::{fingerprint, vet};
use crate::backend::schedule::{Kept, Outcome, Pieces, Schedule, Starters, Trial, needs_a_fresh_sum};
use crate::backend::sizes::{BLOCK, WARP};
use crate::backend::{ALONE, Frame, Outlines, Survivor, Unbound};
use crate::ground::algorithms::parts::mapped;
use crate::ground::system::{interrupt, memory};

/// For halos that [`super::parts()`] has found to fit.
pub fn unbind(device: &Device, outlines: Outlines<'_>) -> Result<Unbound> {
    let (work, mut schedule, mut busy) = (Work::upload(device, outlines)?, Schedule::new(outlines), Vec::new());
    loop {
        interrupt::check()?;
        let starters = schedule.start();
        if busy.is_empty() && starters.trials.is_empty() {
            return work.put_in_order(schedule.outcome());
        }
        let turns = work.take_turns(&mut busy, &starters)?;
        for (mut own, state) in std::mem::take(&mut busy).into_iter().zip(turns) {
            let (left, before) = (state.left as usize, own.state.left as usize);
            let is_kept_within = left != before || state.kept_at as usize + left <= work.halos.len();
            vet(left <= before && is_kept_within, "a candidate with more members than it had")?;
            if left < outlines.least {
                schedule.finish(own.trial, None);
            } else if left == before {
                schedule.finish(own.trial, Some((left, state)));
            } else {
                own.follow(&state);
                busy.push(own);
            }
        }
    }
}

struct Busy {
    trial: Trial,
    state: TrialState,
    /// In its last turn.
    gone: usize,
    /// The mass when the potential was last summed afresh.
    summed_mass: f64,
}

impl Busy {
    /// Takes in a turn after which it goes on.
    fn follow(&mut self, turn: &TrialState) {
        self.gone = (self.state.left - turn.left) as usize;
        (self.state.left, self.state.momentum) = (turn.left, turn.momentum);
        if self.state.renewal != Renewal::Subtraction as u32 {
            self.summed_mass = turn.mass_before_turn;
        }
        let is_afresh = needs_a_fresh_sum(self.gone, turn.left as usize, turn.momentum[3], self.summed_mass);
        self.state.renewal = if is_afresh { Renewal::FreshSum } else { Renewal::Subtraction } as u32;
    }
}

/// The arrays of a [`Bench`] that last from round to round.
struct Work<'a> {
    outlines: Outlines<'a>,
    halos: Batch<'a>,
    depths: Buffer<f32>,
    words: Buffer<u64>,
    kept_count: Buffer<u32>,
    kept_members: Buffer<u32>,
    kept_depths: Buffer<f32>,
    kept_keys: Buffer<u32>,
}

impl<'a> Work<'a> {
    fn upload(device: &'a Device, outlines: Outlines<'a>) -> Result<Self> {
        let (halos, len) = (Batch::upload(device, outlines.halos)?, outlines.halos.members_in_all());
        Ok(Self {
            outlines,
            halos,
            depths: device.allocate(len)?,
            words: device.allocate(len)?,
            kept_count: device.zeros(1)?,
            kept_members: device.allocate(len)?,
            kept_depths: device.allocate(len)?,
            kept_keys: device.allocate(len)?,
        })
    }

    fn frame_of(&self, trial: Trial) -> Frame {
        Frame { anchor: self.outlines.anchors[trial.halo], ..Frame::default() }
    }

    /// There is none if there are no sets.
    fn batch_of<'b>(&'b self, lists: &'b Lists) -> Result<Option<Batch<'b>>> {
        let members = || Joiner::new(self.halos.device, &lists.pieces)?.join(self.halos.listed());
        (!lists.frames.is_empty()).then(|| self.halos.regrouped(&lists.starts, members()?)).transpose()
    }

    /// Adds the starters to those that are `busy`, and returns the state of each after one more turn.
    fn take_turns(&self, busy: &mut Vec<Busy>, starters: &Starters) -> Result<Vec<TrialState>> {
        let (device, gravity) = (self.halos.device, *self.outlines.gravity);
        let [mut afresh, mut targets, mut sources] = [(); 3].map(|()| Lists::new());
        for Busy { trial, state, gone, .. } in busy.iter_mut() {
            let (frame, end) = (self.frame_of(*trial), trial.first + state.left as usize);
            let is_subtracted = state.renewal == Renewal::Subtraction as u32;
            let lists = if is_subtracted { &mut targets } else { &mut afresh };
            state.renewed_at = lists.add(std::slice::from_ref(&(trial.first..end)), frame);
            if is_subtracted {
                sources.add(std::slice::from_ref(&(end..end + *gone)), frame);
            }
        }
        for (&trial, own) in starters.trials.iter().zip(starters.firsts.windows(2)) {
            let frame = self.frame_of(trial);
            let state = TrialState {
                first: trial.first as u32,
                left: trial.len as u32,
                renewal: Renewal::FirstSum as u32,
                renewed_at: afresh.add(&starters.pieces[own[0]..own[1]], frame),
                anchor: frame.anchor,
                ..TrialState::zeroed()
            };
            busy.push(Busy { trial, state, gone: 0, summed_mass: 0.0 });
        }

        // This frees the last round's arrays.
        device.finish()?;
        let summed = self.batch_of(&afresh)?;
        let sums = summed.as_ref().map(|batch| depths_of_batch(batch, &afresh.frames, gravity)).transpose()?;
        let pair = self.batch_of(&targets)?.zip(self.batch_of(&sources)?);
        let fields = pair.map(|(left, gone)| fields_of_batch(&left, &gone, &targets.frames, gravity)).transpose()?;
        let bench = Bench {
            members: *self.halos.listed().address(),
            depths: *self.depths.address(),
            words: *self.words.address(),
            summed: address_of(summed.as_ref().map(Batch::listed)),
            sums: address_of(sums.as_ref()),
            fields: address_of(fields.as_ref()),
            kept_count: *self.kept_count.address(),
            kept_members: *self.kept_members.address(),
            kept_depths: *self.kept_depths.address(),
            kept_keys: *self.kept_keys.address(),
        };

        // Those that can keep a block busy come first.
        let mut large = 0;
        for place in 0..busy.len() {
            if busy[place].state.left as usize > BLOCK {
                busy.swap(place, large);
                large += 1;
            }
        }
        let (states, count) = (device.gather(busy.len(), |place| busy[place].state)?, busy.len());
        let blocks = Blocks([large + (count - large).div_ceil(BLOCK / WARP), 1]);
        device.shed_members(blocks, &states, count, large, bench, self.halos.bodies(), gravity, self.outlines.least)?;
        device.download(&states, 0..count)
    }

    fn put_in_order(self, Outcome { survivors, firsts, starts, fuzz: pieces }: Outcome<TrialState>) -> Result<Unbound> {
        let (device, gravity) = (self.halos.device, *self.outlines.gravity);
        device.finish()?;
        let listed = Joiner::new(device, &pieces)?.join(self.halos.listed())?;
        let mut fuzz = memory::untouched(listed.len());
        self.halos.download_bodies(&listed, &mut fuzz)?;

        let mut deepest = vec![ALONE; survivors.len()];
        let [mut by_energy, mut by_distance] = [(); 2].map(|()| memory::untouched(starts[survivors.len()]));
        if !survivors.is_empty() {
            let places =
                |kept: &Kept<TrialState>| kept.record.kept_at as usize..kept.record.kept_at as usize + kept.bound;
            let pieces: Pieces = survivors.iter().map(places).collect();
            let frames: Vec<Frame> = survivors.iter().map(|kept| self.frame_of(kept.trial)).collect();
            let joiner = Joiner::new(device, &pieces)?;
            let batch = self.halos.regrouped(&starts, joiner.join(&self.kept_members)?)?;
            deepest_of_batch(&batch, joiner.join(&self.kept_depths)?, &frames, gravity, &mut deepest)?;
            device.finish()?;
            batch.download_in_order(&batch.by_keys(&joiner.join(&self.kept_keys)?)?, &mut by_energy)?;
            let centres = mapped(&deepest, |&body| self.outlines.halos.bodies.cloud.positions()[body as usize]);
            batch.download_in_order(&batch.by_distance(&centres)?, &mut by_distance)?;
        }
        let bound = fingerprint(self.outlines.halos.all_members()).wrapping_sub(fingerprint(&fuzz));
        let is_whole = [&by_energy, &by_distance].iter().all(|list| fingerprint(list) == bound);
        vet(is_whole, "subhalos of other members than their halos have")?;

        let survivor = |(kept, centre): (&Kept<TrialState>, u32)| Survivor {
            candidate: kept.trial.candidate,
            centre,
            potential_energy: gravity.potential_energy(kept.record.weighted_depth),
        };
        let survivors = survivors.iter().zip(deepest).map(survivor).collect();
        Ok(Unbound { survivors, firsts, starts, by_energy, by_distance, fuzz })
    }
}
