//! Overdensity masses from all the particles around each centre, across slab edges and the periodic boundary.
//!
//! Other ranks send the weights of bins, and the few particles of the bins that are in doubt.

use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;

use super::Layout;
use crate::Result;
use crate::backend::{Backend, Cloud, Shell, Sighting, Survey};
use crate::comm::{Operation, World};
use crate::ground::algorithms::buckets::{self, Buckets};
use crate::ground::algorithms::scatter::Scatter;
use crate::ground::records::particles::Masses;
use crate::ground::space::cube::Cube;
use crate::ground::space::hilbert;
use crate::ground::space::lattice::Position;
use crate::ground::system::{interrupt, memory};
use crate::halo::{Growth, Overdensities};

/// Halos whose spheres grow together, which bounds the memory.
const BATCH: usize = 1 << 15;
/// Halos that a thread takes at a time.
const TASK: usize = 1 << 7;

#[derive(Clone, Copy)]
pub struct Seed {
    pub centre: Position,
    /// Of the friends-of-friends halo, in 10¹⁰ Msun/h.
    pub mass: f64,
    pub members: u64,
}

/// The four masses about each seed, and their definitions. `matter` is all the particles of this rank's slabs.
pub fn measure_spheres(
    world: &World,
    layout: &Layout,
    backend: &mut dyn Backend,
    matter: &[&Cloud],
    (densities, cube, dark_mass): ([f64; 4], Cube, f64),
    seeds: &[Seed],
) -> Result<(Vec<[f64; 4]>, Overdensities)> {
    let (scale, lightest) = weight_scale(world, matter);
    let definitions = Overdensities::new(densities, cube, scale, lightest, dark_mass);
    // Neighbours in turn find their particles in the cache.
    let mut waiting: Vec<(u32, u32)> =
        seeds.par_iter().map(|seed| hilbert::key(seed.centre, 7)[0]).zip(0..seeds.len() as u32).collect();
    waiting.par_sort_unstable();
    let mut waiting = &waiting[..];

    let (mut masses, mut tasks) = (memory::zeroed(seeds.len()), Vec::<Vec<(u32, Growth)>>::new());
    let found = Scatter::new(&mut masses);
    loop {
        tasks.retain(|task| !task.is_empty());
        let room = BATCH - tasks.iter().map(Vec::len).sum::<usize>();
        let start = |&(_, halo): &(u32, u32)| {
            let Seed { centre, mass, members } = seeds[halo as usize];
            (halo, Growth::new(&definitions, centre, mass, members))
        };
        let starting = waiting.split_off(..room.min(waiting.len())).unwrap_or_default();
        tasks.par_extend(starting.par_chunks(TASK).map(|task| task.iter().map(start).collect()));
        if world.reduce(tasks.len() as u64, Operation::Max) == 0 {
            return Ok((masses, definitions));
        }
        interrupt::check()?;
        let ask = |task: &mut Vec<(u32, Growth)>| {
            let mut shells = Vec::new();
            task.iter_mut().for_each(|(_, growth)| growth.ask(&definitions, &mut shells));
            shells
        };
        let asked: Vec<Vec<Shell>> = tasks.par_iter_mut().map(ask).collect();
        let (firsts, shells) = (buckets::starts(asked.iter().map(Vec::len)), memory::joined(&asked));
        let answers = Answers::new(&shells, survey_everywhere(world, layout, backend, matter, &shells, scale)?);
        tasks.par_iter_mut().zip(firsts).for_each(|(task, first)| {
            task.retain_mut(|(halo, growth)| {
                growth.learn(&definitions, |shell| answers.get(first + shell));
                growth.masses(&definitions).map(|masses| found.set(*halo, masses)).is_none()
            });
            task.shrink_to(2 * task.len());
        });
    }
}

/// A power of two that brings the total mass of all ranks to nearly 2⁶¹, and the lightest mass.
fn weight_scale(world: &World, matter: &[&Cloud]) -> (f32, f32) {
    // The bits of positive floats sort as their values do, and whole numbers add up alike in any order.
    let combine = |operation, of_mass: &(dyn Fn(f32) -> u64 + Sync), none: u64| {
        let merge = |a: u64, b: u64| match operation {
            Operation::Sum => a + b,
            Operation::Min => a.min(b),
            Operation::Max => a.max(b),
        };
        let of_cloud = |cloud: &&Cloud| match (cloud.masses(), operation) {
            (Masses::Equal(mass), Operation::Sum) => of_mass(*mass as f32) * cloud.len() as u64,
            (Masses::Equal(mass), _) => of_mass(*mass as f32),
            (Masses::Each(masses), _) => {
                masses.par_iter().with_min_len(1 << 14).map(|&mass| of_mass(mass)).reduce(|| none, merge)
            }
        };
        world.reduce(matter.iter().filter(|cloud| cloud.len() > 0).map(of_cloud).fold(none, merge), operation)
    };
    let bits = |mass: f32| u64::from(mass.to_bits());
    let lightest = f32::from_bits(combine(Operation::Min, &bits, bits(f32::MAX)) as u32);
    let coarse = 20 - ((combine(Operation::Max, &bits, 0) >> 23) as i32 - 127);
    let factor = 2f64.powi(coarse);
    let total = combine(Operation::Sum, &|mass| (f64::from(mass) * factor) as u64 + 1, 0);
    (2f32.powi((coarse + 60 - total.max(1).ilog2() as i32).clamp(-126, 127)), lightest)
}

/// A survey, arranged by shell.
struct Answers<'a> {
    shells: &'a [Shell],
    first_slots: Vec<usize>,
    weights: Vec<u64>,
    first_sightings: Vec<usize>,
    sightings: Vec<Sighting>,
}

impl<'a> Answers<'a> {
    fn new(shells: &'a [Shell], Survey { weights, sightings }: Survey) -> Self {
        let by_shell = Buckets::new(&sightings, shells.len(), |sighting| Some(sighting.shell as usize));
        let indices = by_shell.items.par_iter().with_min_len(1 << 12);
        let mut sorted: Vec<Sighting> = indices.map(|&index| sightings[index as usize]).collect();
        let lists = memory::split(&mut sorted, by_shell.starts.windows(2).map(|list| list[1] - list[0]));
        lists
            .into_par_iter()
            .with_min_len(TASK)
            .for_each(|list| list.sort_unstable_by_key(|sighting| sighting.distance));
        Self {
            shells,
            first_slots: Shell::first_slots(shells),
            weights,
            first_sightings: by_shell.starts,
            sightings: sorted,
        }
    }

    fn get(&self, shell: usize) -> (Shell, &[u64], &[Sighting]) {
        let weights = &self.weights[self.first_slots[shell]..self.first_slots[shell + 1]];
        (self.shells[shell], weights, &self.sightings[self.first_sightings[shell]..self.first_sightings[shell + 1]])
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Question {
    shell: Shell,
    asker: u32,
    /// Among the asker's shells.
    number: u32,
}

fn survey_here(backend: &mut dyn Backend, matter: &[&Cloud], shells: &[Shell], scale: f32) -> Result<Survey> {
    let mut surveys = matter.iter().map(|cloud| backend.survey(cloud, shells, scale));
    let first = surveys.next().expect("a rank has a slab")?;
    surveys.try_fold(first, |mut total, part| {
        let Survey { weights, sightings } = part?;
        total.weights.par_iter_mut().zip(weights).with_min_len(1 << 14).for_each(|(total, weight)| *total += weight);
        memory::append(&mut total.sightings, &sightings);
        Ok(total)
    })
}

fn survey_everywhere(
    world: &World,
    layout: &Layout,
    backend: &mut dyn Backend,
    matter: &[&Cloud],
    shells: &[Shell],
    scale: f32,
) -> Result<Survey> {
    if world.size() == 1 {
        return survey_here(backend, matter, shells, scale);
    }
    let mut questions = vec![Vec::new(); world.size()];
    for (number, &shell) in (0..).zip(shells) {
        let (x, radius) =
            (i64::from(shell.centre[0]), (f64::from(f32::from_bits(shell.outer)).sqrt() * 1.0001) as i64 + 1);
        for rank in layout.slabs_within(&(x - radius..x + radius + 1)).map(|slab| layout.rank_of(slab as u32)) {
            let asked: &mut Vec<Question> = &mut questions[rank];
            if asked.last().is_none_or(|last| last.number != number) {
                asked.push(Question { shell, asker: world.rank() as u32, number });
            }
        }
    }
    let answered: Vec<u32> = questions.iter().flatten().map(|question| question.number).collect();
    let questions = world.all_to_all(questions);
    let asked: Vec<Shell> = questions.iter().map(|question| question.shell).collect();
    let found = world.agree(survey_here(backend, matter, &asked, scale))?;

    // The weights go back in the order of the questions.
    let (mut outgoing, slots) = (vec![Vec::new(); world.size()], Shell::first_slots(&asked));
    for (question, slots) in questions.iter().zip(slots.windows(2)) {
        outgoing[question.asker as usize].extend_from_slice(&found.weights[slots[0]..slots[1]]);
    }
    let (mut returned, slots) = (world.all_to_all(outgoing).into_iter(), Shell::first_slots(shells));
    let mut weights = vec![0; slots[shells.len()]];
    for number in answered.into_iter().map(|number| number as usize) {
        weights[slots[number]..slots[number + 1]]
            .iter_mut()
            .zip(&mut returned)
            .for_each(|(total, part)| *total += part);
    }
    let sightings = world.deliver(found.sightings.into_iter().map(|sighting| {
        let Question { asker, number, .. } = questions[sighting.shell as usize];
        (asker as usize, Sighting { shell: number, ..sighting })
    }));
    Ok(Survey { weights, sightings })
}
