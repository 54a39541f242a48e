//! Unbinds the tracks of many groups together, children first: each round makes one pass over all that are ready.
//!
//! A track is ready when its children are settled. It then gets all that they do not bind.

use rayon::prelude::*;

use super::follower::{Follower, children_first};
use super::rules::Rules;
use super::sinking::Core;
use super::trial::{Trial, Verdict, is_enough};
use crate::Result;
use crate::backend::cpu::unbinding::{Binding, renew_potentials};
use crate::backend::{Backend, Bodies, Gravity, Sets};
use crate::ground::algorithms::buckets;
use crate::ground::records::track::NO_ROW;
use crate::ground::system::{interrupt, memory};

struct Settling<'a> {
    followers: &'a mut [Follower],
    bodies: &'a Bodies,
    rules: &'a Rules<'a>,
    gravity: Gravity,
    parents: Vec<Option<usize>>,
    /// For each follower, its children that are not settled.
    waiting: Vec<usize>,
    /// Of those that have been unbound.
    cores: Vec<Core>,
    /// Those whose sources are complete, and whether they have been unbound before.
    ready: Vec<(usize, bool)>,
}

pub fn settle(backend: &mut dyn Backend, bodies: &Bodies, followers: &mut [Follower], rules: &Rules<'_>) -> Result<()> {
    let mut parents = vec![None; followers.len()];
    for (parent, follower) in followers.iter().enumerate() {
        follower.children.iter().for_each(|&child| parents[child] = Some(parent));
    }
    let waiting: Vec<usize> = followers.iter().map(|follower| follower.children.len()).collect();
    let ready = (0..followers.len()).filter(|&place| waiting[place] == 0).map(|place| (place, false)).collect();
    let (cores, gravity) = (vec![Core::default(); followers.len()], rules.subhalos.gravity());
    let mut settling = Settling { followers, bodies, rules, gravity, parents, waiting, cores, ready };

    let mut trials = settling.start();
    while !trials.is_empty() {
        interrupt::check()?;
        renew_potentials(backend, bodies, trials.iter_mut().map(|trial| &mut trial.source), &gravity)?;
        trials.par_iter_mut().with_max_len(32).for_each(|trial| trial.pass(bodies, rules));
        let ended: Vec<Trial> = trials.extract_if(.., |trial| trial.outcome.is_some()).collect();
        settling.conclude(backend, ended.into_par_iter().with_max_len(32).map(|trial| trial.end(bodies)).collect())?;
        trials.extend(settling.start());
    }
    Ok(())
}

impl Settling<'_> {
    /// A trial for each that is ready, but for those that fail as they stand.
    fn start(&mut self) -> Vec<Trial> {
        let mut starting = Vec::new();
        while let Some((place, is_repeat)) = self.ready.pop() {
            let follower = &mut self.followers[place];
            if is_enough(&follower.source, self.bodies, self.rules) {
                starting.push((place, is_repeat));
            } else {
                follower.die(self.rules.output);
                self.cores[place] = Core::of(follower, self.bodies, self.rules);
                self.hand_up(place);
            }
        }
        starting.sort_unstable();
        let chosen = pick(self.followers, starting.iter().map(|&(place, _)| place));
        let begin = |(follower, (place, is_repeat))| Trial::new(place, follower, is_repeat, self.bodies, &self.gravity);
        (chosen, starting).into_par_iter().with_max_len(32).map(begin).collect()
    }

    fn conclude(&mut self, backend: &mut dyn Backend, mut verdicts: Vec<Verdict>) -> Result<()> {
        verdicts.sort_unstable_by_key(|verdict| verdict.follower);
        let mut by_energy = sort_by_energy(backend, self.bodies, &verdicts)?;
        let lengths = verdicts.iter().map(|verdict| verdict.binding.as_ref().map_or(0, |own| own.members.len()));
        let lists = memory::split(&mut by_energy, lengths);
        let chosen = pick(self.followers, verdicts.iter().map(|verdict| verdict.follower));
        let apply = |(verdict, follower, list): (&Verdict, &mut Follower, &mut [u32])| {
            verdict.apply(follower, list, self.bodies, self.rules);
            Core::of(follower, self.bodies, self.rules)
        };
        let cores: Vec<Core> = (&verdicts, chosen, lists).into_par_iter().with_max_len(32).map(apply).collect();

        for (verdict, core) in verdicts.into_iter().zip(cores) {
            self.cores[verdict.follower] = core;
            if verdict.binding.is_some() && !verdict.is_repeat && self.absorb(verdict.follower) {
                self.ready.push((verdict.follower, true));
            } else {
                self.hand_up(verdict.follower);
            }
        }
        Ok(())
    }

    /// Tests all that are below a track that has stayed bound. Returns whether it has gained particles.
    fn absorb(&mut self, absorber: usize) -> bool {
        let (id, before) = (self.followers[absorber].track.id, self.followers[absorber].source.len());
        for place in children_first(self.followers, &self.followers[absorber].children) {
            let other = &mut self.followers[place];
            let is_near = || self.cores[absorber].distance_to(&self.cores[place]) < self.rules.settings.sink_distance;
            if other.track.sunk_into == NO_ROW && is_near() {
                (other.track.sunk_into, other.track.sunk_at) = (id, self.rules.output);
                let gained = other.bound().to_vec();
                other.die(self.rules.output);
                self.followers[absorber].source.extend(gained);
            }
        }
        self.followers[absorber].source.len() > before
    }

    /// The last of a track's children to be settled makes it ready.
    fn hand_up(&mut self, settled: usize) {
        let Some(parent) = self.parents[settled] else { return };
        self.waiting[parent] -= 1;
        if self.waiting[parent] == 0 {
            let children = &self.followers[parent].children;
            let offered = children.iter().map(|&child| self.followers[child].spare()).collect::<Vec<_>>().concat();
            self.followers[parent].source.extend(offered);
            self.ready.push((parent, false));
        }
    }
}

/// The members of all bindings, one after another.
fn sort_by_energy(backend: &mut dyn Backend, bodies: &Bodies, verdicts: &[Verdict]) -> Result<Vec<u32>> {
    let bindings: Vec<&Binding> = verdicts.iter().filter_map(|verdict| verdict.binding.as_ref()).collect();
    if bindings.is_empty() {
        return Ok(Vec::new());
    }
    let joined = |list: fn(&Binding) -> &[u32]| memory::joined(&bindings.iter().copied().map(list).collect::<Vec<_>>());
    let starts = buckets::starts(bindings.iter().map(|binding| binding.members.len()));
    let sets = Sets { bodies, starts: &starts, members: &joined(|binding| &binding.members) };
    backend.sort(sets, &joined(|binding| &binding.energy_keys))
}

/// `places` ascend.
fn pick(followers: &mut [Follower], places: impl Iterator<Item = usize>) -> Vec<&mut Follower> {
    let (mut rest, mut passed) = (followers.iter_mut(), 0);
    places.filter_map(|place| rest.nth(place - std::mem::replace(&mut passed, place + 1))).collect()
}
