//! Runs each operation on a device and on the CPU, and refuses any difference. It trusts nothing that the device says.

use super::cases::Case;
use super::vetting::wrong_answer;
use crate::backend::cpu::CpuBackend;
use crate::backend::{
    ALONE, Backend, Bodies, Candidate, Cloud, Frame, Gravity, Groups, Labelled, Outlines, Reduction, Runs, Scales,
    Selection, Sets, Shell, Yardstick,
};
use crate::ground::algorithms::buckets;
use crate::ground::algorithms::scatter::Scatter;
use crate::ground::records::halo::Source;
use crate::ground::space::lattice::Position;
use crate::{Error, Result};

/// A case's groups of two or more.
pub struct Found {
    cloud: Cloud,
    bodies: Bodies,
    pub starts: Vec<usize>,
    anchors: Vec<Position>,
}

fn scales() -> Scales {
    Scales::new(1e3, 2.0)
}

fn differs(case: &Case, what: &str) -> Error {
    wrong_answer(format!("the GPU and the CPU give different {what} for {}", case.name))
}

fn agreed<T: PartialEq>(
    case: &Case,
    what: &str,
    device: &mut dyn Backend,
    work: impl Fn(&mut dyn Backend) -> Result<T>,
) -> Result<T> {
    let expected = work(&mut CpuBackend::new())?;
    if work(device)? == expected { Ok(expected) } else { Err(differs(case, what)) }
}

/// Labels that count the groups of two or more by their first members.
fn renumbered(Groups { labels, bound }: Groups) -> Vec<u32> {
    let mut sizes = vec![0; labels.len().min(bound as usize / 4) * 4 + 4];
    labels.iter().for_each(|&label| sizes.get_mut(label as usize).into_iter().for_each(|size| *size += 1));
    let (mut numbers, mut next) = (vec![None; sizes.len()], 0..);
    let number = |&label: &u32| match sizes.get(label as usize) {
        Some(2..) => *numbers[label as usize].get_or_insert_with(|| next.next().unwrap_or(ALONE)),
        _ => ALONE,
    };
    labels.iter().map(number).collect()
}

pub fn of_groups(case: &Case, device: &mut dyn Backend) -> Result<Found> {
    let particles = &case.particles;
    let labels =
        agreed(case, "groups", device, |backend| backend.link(&particles.positions, case.linking).map(renumbered))?;
    let bound = labels.iter().map(|label| label.wrapping_add(1)).max().unwrap_or(0);
    let cloud = Cloud::new(particles.positions.clone(), particles.masses.clone());
    let sizes = agreed(case, "group sizes", device, |backend| {
        backend.count_groups(&Labelled { cloud: &cloud, labels: &mut labels.clone(), as_linked: false }, bound)
    })?;
    let starts = buckets::starts(sizes.iter().map(|&size| size as usize));
    let selection = Selection { list_of: &(0..bound).collect::<Vec<_>>(), starts: &starts };
    let (places, positions, masses) = agreed(case, "member lists", device, |backend| {
        let mut places = labels.clone();
        let listed = backend
            .list_members(&mut [Labelled { cloud: &cloud, labels: &mut places, as_linked: false }], selection)?;
        Ok((places, listed.positions().to_vec(), listed.masses().clone()))
    })?;

    let count = positions.len() as u64;
    let mut velocities = vec![[0.0; 3]; positions.len()];
    Scatter::new(&mut velocities).put_all(&places, |particle| particles.velocities[particle]);
    let anchors: Vec<Position> = starts.windows(2).map(|group| positions[group[0]]).collect();
    let bodies = Bodies {
        cloud: Cloud::new(positions, masses),
        velocities,
        ids: (0..count).map(|body| body / 2).collect(),
        sources: (0..count).map(|body| Source::new(usize::from(body % 5 != 0), body)).collect(),
        heats: (0..count).map(|body| (body % 3) as f32 * 1e4).collect(),
    };
    let reduction = Reduction { bodies: &bodies, starts: &starts, anchors: &anchors, scales: scales() };
    agreed(case, "moments", device, |backend| backend.reduce(reduction))?;
    Ok(Found { cloud, bodies, starts, anchors })
}

pub fn of_searches(case: &Case, Found { cloud, .. }: &Found, device: &mut dyn Backend) -> Result<()> {
    let near = |position: &Position| position.map(|x| x.wrapping_add(case.linking.reach() / 3));
    let targets = Cloud::of_points(cloud.positions().iter().step_by(64).map(near).collect());
    agreed(case, "nearest particles", device, |backend| {
        let position = |&index: &u32| cloud.positions().get(index as usize).copied();
        Ok(backend.nearest(cloud, &targets, None)?.iter().map(position).collect::<Vec<_>>())
    })?;
    let runs = Runs { cloud: &targets, starts: &[0, targets.len()] };
    let lengths = agreed(case, "densities", device, |backend| backend.smooth(cloud, runs, 20, scales().mass))?.lengths;

    let shell = |(number, (&centre, length)): (u32, (&Position, &f32))| {
        let (inner, shift) = ((length * length).to_bits(), if number % 2 == 0 { 20 } else { Shell::LISTED });
        Shell { centre, inner, outer: inner + (1 << 23), shift }
    };
    let shells: Vec<Shell> = (0..256).zip(targets.positions().iter().zip(&lengths)).map(shell).collect();
    agreed(case, "enclosed masses", device, |backend| {
        let mut survey = backend.survey(cloud, &shells, scales().mass)?;
        survey.sightings.sort_by_key(|sighting| (sighting.shell, sighting.distance, sighting.mass.to_bits()));
        Ok(survey)
    })
    .map(drop)
}

/// The searches of the subhalo finder, and its sorts, for an eighth of the members in two sets.
pub fn of_neighbours(case: &Case, Found { bodies, .. }: &Found, device: &mut dyn Backend) -> Result<()> {
    let members: Vec<u32> = (0..bodies.cloud.len() as u32).step_by(8).collect();
    let starts = &[0, members.len() / 3, members.len()];
    let sets = Sets { bodies, starts, members: &members };
    let keys: Vec<u32> = members.iter().map(|member| member % 7).collect();
    agreed(case, "orders", device, |backend| backend.sort(sets, &keys))?;
    let centres = [[0; 3], [1 << 28; 3]];
    let by_distance = agreed(case, "orders by distance", device, |backend| backend.sort_by_distance(sets, &centres))?;
    let frames = centres.map(|anchor| Frame { anchor, velocity: [10.0; 3] });
    let yardstick = Yardstick { step: 1e-8, hubble_rate: 70.0, virial_mass: 1e-25 };
    agreed(case, "profiles", device, |backend| {
        backend.profiles(Sets { members: &by_distance, ..sets }, &frames, yardstick)
    })?;
    agreed(case, "neighbours", device, |backend| backend.earlier_neighbours(sets, 4))?;

    // With equal masses one kernel finds both lengths and sums.
    let cloud = &Cloud::of_points(bodies.cloud.positions().iter().step_by(3).copied().collect());
    let runs = Runs { cloud, starts: &starts.map(|start| start / 4) };
    agreed(case, "densities", device, |backend| backend.smooth(cloud, runs, 64, scales().mass)).map(drop)
}

/// `in_pieces` finds one set's depths as if it were too large for the device.
pub fn of_gravity<B: Backend>(
    case: &Case,
    Found { bodies, starts, anchors, .. }: &Found,
    device: &mut B,
    in_pieces: impl FnOnce(&mut B, (Sets<'_>, &[Frame], &Gravity)) -> Result<Vec<f32>>,
) -> Result<()> {
    let members: Vec<u32> = (0..bodies.cloud.len() as u32).collect();
    let sets = Sets { bodies, starts, members: &members };
    let frames: Vec<Frame> = anchors.iter().map(|&anchor| Frame { anchor, velocity: [10.0; 3] }).collect();
    let softening = (case.linking.reach() as f32 / 6.0).max(1.0);
    let sharpness = [0.25, 0.35, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0];
    let plummer =
        Gravity { is_spline: 0, scale: 1.0 / softening, strength: 1e4, flow: 2.0, ranked_types: 2, sharpness };
    agreed(case, "binding orders", device, |backend| backend.rank(sets, &frames, &plummer))?;
    agreed(case, "rotation curves", device, |backend| backend.peak_orbits(sets, anchors, scales(), softening))?;

    let Some(largest) = (0..sets.len()).max_by_key(|&set| sets.get(set).len()) else { return Ok(()) };
    let (set, frame, spline) =
        (sets.only(largest..largest + 1), &frames[largest..=largest], Gravity { is_spline: 1, ..plummer });
    let depths = agreed(case, "potentials", device, |backend| backend.depths(set, frame, &spline))?;
    if in_pieces(device, (set, frame, &spline))? != depths {
        return Err(differs(case, "potentials in pieces"));
    }
    of_unbinding(case, set, frame[0].anchor, &spline, device)?;
    agreed(case, "centres", device, |backend| backend.deepest(set, &depths, frame, &spline))?;
    let sources = Sets { starts: &[0, depths.len().min(40)], members: set.get(0), ..set };
    agreed(case, "fields", device, |backend| backend.fields(set, sources, frame, &spline)).map(drop)
}

/// Of a halo that loses a few members, and has a candidate inside it that loses all.
fn of_unbinding(case: &Case, halos: Sets<'_>, anchor: Position, law: &Gravity, device: &mut dyn Backend) -> Result<()> {
    let (len, gravity) = (halos.members_in_all(), &Gravity { strength: 3.0 * law.strength, ..*law });
    let nested =
        vec![Candidate { places: 0..len, parent: None }, Candidate { places: 1..len.min(16), parent: Some(0) }];
    let outlines = Outlines { halos, candidates: &[nested], anchors: &[anchor], gravity, least: 8 };
    agreed(case, "subhalos", device, |backend| backend.unbind(outlines)).map(drop)
}
