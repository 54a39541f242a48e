//! Seeded awkward scenes, on several rank counts and both backends, against plain all-pairs arithmetic.

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use super::{Input, Search};
use crate::Result;
use crate::backend::cpu::CpuBackend;
use crate::backend::testing::{Scene, brute_force_groups};
use crate::backend::{Backend, BackendTimes, Groups, Moments, Reduction, cuda};
use crate::catalogue::{Header, Settings};
use crate::comm::threads;
use crate::domain::Parcel;
use crate::ground::records::cosmology::Cosmology;
use crate::ground::records::halo::Source;
use crate::ground::records::particles::{Masses, Particles};
use crate::ground::records::rows::Rows;
use crate::ground::space::lattice::{Linking, Position, STEPS, distance_squared, offset};
use crate::ground::system::stopwatch::Stopwatch;

const BOX: f64 = 100.0;

/// Linked particles of type 1, and perhaps some of type 0 to attach.
struct Case {
    linked: Parcel,
    gas: Option<Parcel>,
    linking: Linking,
    np_min: u64,
}

fn parcel(positions: Vec<Position>, kind: usize, equal_masses: bool, random: &mut SmallRng) -> Parcel {
    let rows = 0..positions.len() as u64;
    let velocities = rows.clone().map(|_| std::array::from_fn(|_| random.random_range(-900.0..900.0))).collect();
    let each = rows.clone().map(|_| f32::from(random.random_range(1..40u8)) * 64.0).collect();
    let masses = if equal_masses { Masses::Equal(1024.0) } else { Masses::Each(each) };
    let ids = rows.clone().map(|_| random.random()).collect();
    let sources = Some(rows.map(|row| Source::new(kind, row)).collect());
    Parcel { particles: Particles { positions, velocities, ids, masses }, sources }
}

/// Every `step`th particle from `first` on.
fn subset(whole: &Parcel, first: usize, step: usize) -> Parcel {
    fn pick<T: Copy>(values: &[T], first: usize, step: usize) -> Vec<T> {
        values.iter().copied().skip(first).step_by(step).collect()
    }
    let Particles { positions, velocities, ids, masses } = &whole.particles;
    let masses = if let Masses::Each(each) = masses { Masses::Each(pick(each, first, step)) } else { masses.clone() };
    let (positions, velocities) = (pick(positions, first, step), pick(velocities, first, step));
    let sources = whole.sources.as_ref().map(|sources| pick(sources, first, step));
    Parcel { particles: Particles { positions, velocities, ids: pick(ids, first, step), masses }, sources }
}

impl Case {
    fn new(seed: u64, size: usize) -> Self {
        let random = &mut SmallRng::seed_from_u64(seed);
        let Scene { positions, linking } = Scene::random(seed, size);
        let with_gas = seed.is_multiple_of(3) && !positions.is_empty();
        let gas = with_gas.then(|| parcel(Scene::random(!seed, size / 2).positions, 0, true, random));
        let np_min = [2, 2, 5, 20, 100_000][random.random_range(0..5)];
        Self { linked: parcel(positions, 1, random.random(), random), gas, linking, np_min }
    }

    fn header(&self) -> Header {
        let settings = Settings {
            b_fof: 0.2,
            linking_length: f64::from(self.linking.reach()) / STEPS * BOX,
            np_min: self.np_min,
            linked_types: vec![1],
            softening: 0.01,
            ..Settings::default()
        };
        let cosmology = Cosmology { omega_matter: Some(0.3), ..Cosmology::default() };
        Header { box_size: BOX, scale_factor: 0.5, cosmology, settings, ..Header::default() }
    }

    /// The whole catalogue, from ranks that start with interleaved shares.
    fn run(&self, ranks: usize, backend: impl Fn() -> Box<dyn Backend> + Sync) -> Rows {
        let parts = threads::run(ranks, |world| {
            let share = |whole| subset(whole, world.rank(), ranks);
            let input = Input { linked: share(&self.linked), attached: self.gas.as_ref().map(share), bystanders: None };
            let (stopwatch, header) = (&mut Stopwatch::new(&()), self.header());
            let mut backend = backend();
            Search { world, backend: backend.as_mut(), stopwatch, linking: self.linking, header }
                .catalogue(input)
                .unwrap()
                .1
        });
        let mut whole = Rows::default();
        for part in parts {
            whole.halos.extend(part.halos);
            whole.structures.extend(part.structures);
            whole.members.extend(part.members);
        }
        whole
    }

    /// Every particle as (ID, position, velocity, mass), the linked ones first.
    fn all(&self) -> Vec<Plain> {
        let particles = std::iter::once(&self.linked).chain(&self.gas).map(|parcel| &parcel.particles);
        particles
            .flat_map(|p| (0..p.len()).map(|i| (p.ids[i], p.positions[i], p.velocities[i], p.masses.of(i))))
            .collect()
    }

    /// Each halo's members by ID, in the catalogue's order.
    fn expected_halos(&self) -> Vec<Vec<Plain>> {
        let (all, linked) = (self.all(), &self.linked.particles.positions);
        let groups = brute_force_groups(linked, self.linking);
        let mut halos = vec![Vec::new(); linked.len()];
        for (index, particle) in all.into_iter().enumerate() {
            let nearest = || (0..linked.len()).min_by_key(|&i| (distance_squared(linked[i], particle.1), linked[i]));
            halos[groups[if index < linked.len() { index } else { nearest().unwrap() }]].push(particle);
        }
        halos.retain(|halo| halo.len() as u64 >= self.np_min);
        halos.iter_mut().for_each(|halo| halo.sort_by_key(|member| member.0));
        halos.sort_by_key(|halo| (-halo.iter().map(|member| member.3 as i64).sum::<i64>(), halo[0].0));
        halos
    }

    fn check(&self, rows: &Rows) {
        let (expected, all) = (self.expected_halos(), self.all());
        assert_eq!(rows.halos.len(), expected.len());
        let mut lists = &rows.members[..];
        for ((halo, structure), members) in rows.halos.iter().zip(&rows.structures).zip(&expected) {
            let mut ids: Vec<u64> = lists.split_off(..halo.members as usize).unwrap().iter().map(|m| m.id).collect();
            ids.sort_unstable();
            assert!(ids.iter().eq(members.iter().map(|member| &member.0)));

            let mass: f64 = members.iter().map(|member| member.3).sum();
            let mean = |value: &dyn Fn(&Plain) -> f64| members.iter().map(|m| m.3 * value(m)).sum::<f64>() / mass;
            let x = |member: &Plain, axis: usize| f64::from(offset(members[0].1, member.1)[axis]) / STEPS * BOX;
            let v = |member: &Plain, axis: usize| f64::from(member.2[axis]);
            let (centre, drift) = ([0, 1, 2].map(|i| mean(&|m| x(m, i))), [0, 1, 2].map(|i| mean(&|m| v(m, i))));
            let size = [0, 1, 2].map(|i| mean(&|m| (x(m, i) - centre[i]).powi(2)).sqrt());
            assert_close(halo.mass, mass * 1e10, 0.0);
            for (i, j, k) in [(0, 1, 2), (1, 2, 0), (2, 0, 1)] {
                let shift = f64::from(halo.position[i]) - f64::from(members[0].1[i]) / STEPS * BOX - centre[i];
                assert!((shift / BOX - (shift / BOX).round()).abs() < 1e-7);
                assert_close(halo.position_rms[i], size[i], 1e-12);
                assert_close(halo.velocity[i], drift[i], 1e-5);
                assert_close(halo.velocity_rms[i], mean(&|m| (v(m, i) - drift[i]).powi(2)).sqrt(), 1e-5);
                let spin = mean(&|m| (x(m, j) - centre[j]) * v(m, k) - (x(m, k) - centre[k]) * v(m, j));
                let count = members.len() as f64;
                assert_close(halo.angular_momentum[i], spin * count, 1e-5 * count * (size[j] + size[k]) + 1e-8);
            }
            let is_centre = |member: &&Plain| {
                member.1.map(|x| crate::ground::space::lattice::to_length(x.into(), BOX)) == structure.centre
            };
            let has_its_mass = |member: &Plain| encloses(&all, member.1, structure.overdensity_masses[2]);
            assert!(members.iter().filter(is_centre).any(has_its_mass), "{structure:?}");
        }
    }
}

type Plain = (u64, Position, [f32; 3], f64);

/// Whether the sphere in which `mass` has 200 times the mean density holds just that mass.
fn encloses(all: &[Plain], centre: Position, mass: f32) -> bool {
    let radius = (f64::from(mass) / (200.0 * 0.3 * 27.753_662_7) * 0.75 / std::f64::consts::PI).cbrt() / BOX * STEPS;
    let inside = all.iter().filter(|particle| (distance_squared(centre, particle.1) as f64) <= radius * radius);
    inside.map(|particle| particle.3).sum::<f64>() as f32 == mass
}

#[track_caller]
fn assert_close(found: f32, expected: f64, slack: f64) {
    assert!((f64::from(found) - expected).abs() <= 2e-7 * expected.abs() + slack, "{found} is not {expected}");
}

fn cpu() -> Box<dyn Backend> {
    Box::new(CpuBackend::new())
}

/// A backend that takes few particles at once.
struct Cramped(Box<dyn Backend>, usize);

impl Backend for Cramped {
    fn capacity(&self) -> usize {
        self.1
    }

    fn link(&mut self, positions: &[Position], linking: Linking) -> Result<Groups> {
        assert!(positions.len() <= self.1);
        self.0.link(positions, linking)
    }

    fn reduce(&mut self, reduction: Reduction<'_>) -> Result<Vec<Moments>> {
        self.0.reduce(reduction)
    }

    fn times(&self) -> BackendTimes {
        self.0.times()
    }
}

#[test]
fn any_rank_count_gives_the_brute_force_catalogue() {
    let mut empty = 0;
    for seed in 0..120 {
        println!("seed {seed}");
        let case = Case::new(seed, 1500);
        let rows = case.run(1, cpu);
        case.check(&rows);
        assert_eq!(case.run([2, 3, 5, 7, 2, 3, 16][seed as usize % 7], cpu), rows);
        empty += usize::from(rows.halos.is_empty());
    }
    assert!((5..60).contains(&empty), "{empty} cases had no halos");
}

#[test]
fn working_in_pieces_changes_nothing() {
    for seed in 200..240 {
        let case = Case::new(seed, 1500);
        assert_eq!(case.run(1 + seed as usize % 3, || Box::new(Cramped(cpu(), 300))), case.run(1, cpu), "seed {seed}");
    }
}

#[test]
fn the_cuda_backend_gives_the_brute_force_catalogue() {
    for seed in 300..330 {
        println!("seed {seed}");
        let case = Case::new(seed, 900);
        let capacity = if seed % 4 == 3 { 300 } else { 1 << 20 };
        let rows = case.run([1, 2, 3, 1, 1, 2, 7][seed as usize % 7], || {
            Box::new(Cramped(Box::new(cuda::on_standin()), capacity))
        });
        case.check(&rows);
        assert_eq!(rows, case.run(1, cpu));
    }
}

/// It crosses every edge many times, so its name has to travel far.
#[test]
fn a_serpent_through_all_slabs_is_one_halo() {
    let turn =
        |lap: u32| (1..4).map(move |y| [if lap.is_multiple_of(2) { 199 << 24 } else { 0 }, (4 * lap + y) << 24, 0]);
    let positions: Vec<_> =
        (0..12).flat_map(|lap| (0..200).map(move |x| [x << 24, lap << 26, 0]).chain(turn(lap))).collect();
    let linked = parcel(positions, 1, true, &mut SmallRng::seed_from_u64(0));
    let case = Case { linked, gas: None, linking: Linking { limit_squared: 1 << 48 }, np_min: 2 };
    let sizes: Vec<u64> = case.run(9, cpu).halos.iter().map(|halo| halo.members).collect();
    assert_eq!(sizes, [12 * 203]);
}
