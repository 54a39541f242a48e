//! Seeded awkward scenes, on several rank counts and both backends, against plain all-pairs arithmetic.

mod subhalos;

use std::f64::consts::PI;

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use super::search::found::Share;
use super::{Columns, Input, Search};
use crate::backend::Backend;
use crate::backend::cpu::CpuBackend;
use crate::backend::cuda::{self, CudaBackend};
use crate::backend::testing::{Scene, brute_force_groups};
use crate::catalogue::{Header, Settings, SubhaloSettings};
use crate::comm::{World, threads};
use crate::domain::{Parcel, Wanted};
use crate::ground::records::cosmology::Cosmology;
use crate::ground::records::halo::Structure;
use crate::ground::records::particles::{Masses, Particles};
use crate::ground::records::rows::Rows;
use crate::ground::space::lattice::{
    Linking, Position, STEPS, distance_squared, offset, rounded_distance_squared, to_length,
};
use crate::ground::system::stopwatch::Stopwatch;

const BOX: f64 = 100.0;

/// Linked particles of type 1, and perhaps some of type 0 to attach.
struct Case {
    linked: Particles,
    gas: Option<Particles>,
    linking: Linking,
    np_min: u64,
    subhalos: Option<SubhaloSettings>,
}

fn particles(positions: Vec<Position>, equal_masses: bool, random: &mut SmallRng) -> Particles {
    let rows = 0..positions.len() as u64;
    let velocities = rows.clone().map(|_| std::array::from_fn(|_| random.random_range(-900.0..900.0))).collect();
    let each = rows.clone().map(|_| f32::from(random.random_range(1..40u8)) * 64.0).collect();
    let masses = if equal_masses { Masses::Equal(1024.0) } else { Masses::Each(each) };
    Particles { positions, velocities, ids: rows.map(|_| random.random()).collect(), masses }
}

fn share<'a>(world: &World, whole: &'a Particles, kind: usize) -> Share<'a> {
    let count = whole.ids.len();
    let rows = count * world.rank() / world.size()..count * (world.rank() + 1) / world.size();
    let masses = match &whole.masses {
        Masses::Each(each) => Masses::Each(each[rows.clone()].to_vec()),
        equal => equal.clone(),
    };
    let parcel = Parcel { positions: whole.positions[rows.clone()].to_vec(), masses };
    Columns { velocities: &whole.velocities, ids: &whole.ids, heats: &[] }.share(
        parcel,
        rows.start as u64,
        (kind, count as u64),
    )
}

impl Case {
    fn new(seed: u64, size: usize) -> Self {
        let random = &mut SmallRng::seed_from_u64(seed);
        let Scene { positions, linking } = Scene::random(seed, size);
        let with_gas = seed.is_multiple_of(3) && !positions.is_empty();
        let gas = with_gas.then(|| particles(Scene::random(!seed, size / 2).positions, true, random));
        let np_min = [2, 2, 5, 20, 100_000][random.random_range(0..5)];
        Self { linked: particles(positions, random.random(), random), gas, linking, np_min, subhalos: None }
    }

    fn header(&self) -> Header {
        let settings = Settings {
            b_fof: 0.2,
            linking_length: f64::from(self.linking.reach()) / STEPS * BOX,
            np_min: self.np_min,
            linked_types: vec![1],
            softening: 0.01,
            subhalos: self.subhalos,
            ..Settings::default()
        };
        let cosmology = Cosmology { omega_matter: Some(0.3), ..Cosmology::default() };
        Header { box_size: BOX, scale_factor: 0.5, cosmology, settings, ..Header::default() }
    }

    /// The whole catalogue.
    fn run(&self, ranks: usize, backend: impl Fn() -> Box<dyn Backend> + Sync) -> Rows {
        let parts = threads::run(ranks, |world| {
            let (attached, wanted) =
                (self.gas.as_ref().map(|gas| share(world, gas, 0)), Wanted { sources: true, heats: false });
            let input = Input { attached, wanted, ..Input::plain(share(world, &self.linked, 1)) };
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
            whole.subhalos.extend(part.subhalos);
            whole.members.extend(part.members);
        }
        whole
    }

    /// Every particle as (ID, position, velocity, mass), the linked ones first.
    fn all(&self) -> Vec<Plain> {
        let particles = std::iter::once(&self.linked).chain(&self.gas);
        particles
            .flat_map(|p| (0..p.ids.len()).map(|i| (p.ids[i], p.positions[i], p.velocities[i], p.masses.of(i))))
            .collect()
    }

    /// Each halo's members by ID, in the catalogue's order.
    fn expected_halos(&self) -> Vec<Vec<Plain>> {
        let (all, linked) = (self.all(), &self.linked.positions);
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
            let is_centre = |member: &&Plain| member.1.map(|x| to_length(x.into(), BOX)) == structure.centre;
            let has_its_masses = |member: &Plain| overdensity_masses(&all, member.1) == structure.overdensity_masses;
            assert!(members.iter().filter(is_centre).any(has_its_masses), "{structure:?}");
        }
    }
}

type Plain = (u64, Position, [f32; 3], f64);

/// From all the particles in order of distance. At a = 1/2, Ωm(a) is 24/31.
fn overdensity_masses(all: &[Plain], centre: Position) -> [f32; 4] {
    let mut shells: Vec<(u32, f64)> =
        all.iter().map(|other| (rounded_distance_squared(centre, other.1).to_bits(), other.3)).collect();
    shells.retain(|&(distance, _)| f32::from_bits(distance) < 2f32.powi(62));
    shells.sort_by_key(|&(distance, _)| distance);
    let (critical, x) = (0.3875, -7.0 / 31.0);
    [200.0 * critical, 500.0 * critical, 60.0, (18.0 * PI * PI + 82.0 * x - 39.0 * x * x) * critical].map(|density| {
        let mut mass = 0.0;
        for together in shells.chunk_by(|a, b| a.0 == b.0) {
            let more = mass + together.iter().map(|shell| shell.1).sum::<f64>();
            let radius = f64::from(f32::from_bits(together[0].0)).sqrt() / STEPS * BOX;
            if more < density * 27.753_662_7 * 4.0 / 3.0 * PI * radius.powi(3) {
                break;
            }
            mass = more;
        }
        mass as f32
    })
}

#[track_caller]
fn assert_close(found: f32, expected: f64, slack: f64) {
    assert!((f64::from(found) - expected).abs() <= 2e-7 * expected.abs() + slack, "{found} is not {expected}");
}

fn cpu() -> Box<dyn Backend> {
    Box::new(CpuBackend::new())
}

/// The stand-in, with room for about `capacity` particles.
fn device(capacity: usize) -> Box<dyn Backend> {
    cuda::tests::set("STANDIN_MEMORY", (capacity * cuda::BYTES_A_PARTICLE + (32 << 10)) * 4 / 3);
    Box::<CudaBackend>::new(cuda::on_standin())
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

/// Most of each share then stays on its rank. The gas does not place the edges, so its slabs are far longer or shorter
/// than its shares.
#[test]
fn rows_that_are_roughly_in_order_of_x_give_the_same_catalogue() {
    for (seed, ranks, strays) in [(600, 2, 0.0), (603, 3, 0.02), (606, 2, 0.4), (609, 5, 0.2), (612, 2, 0.001)] {
        let random = &mut SmallRng::seed_from_u64(seed);
        let mut roughly_sorted = |count: usize, skew: f64| {
            let mut positions: Vec<Position> =
                (0..count).map(|_| [(random.random::<f64>().powf(skew) * STEPS) as u32, random.random(), 0]).collect();
            positions.sort_by_cached_key(|at| if random.random_bool(strays) { random.random() } else { at[0] });
            particles(positions, false, random)
        };
        let (linked, gas) = (roughly_sorted(36_000, 1.0), Some(roughly_sorted(20_000, 1.4)));
        let case = Case { linked, gas, linking: Linking { limit_squared: 1 << 48 }, np_min: 8, subhalos: None };
        let rows = case.run(1, cpu);
        assert!(rows.halos.len() > 500);
        assert!(case.run(ranks, cpu) == rows, "seed {seed}");
    }
}

#[test]
fn working_in_pieces_changes_nothing() {
    for seed in 200..216 {
        let case = Case::new(seed, 1200);
        assert_eq!(case.run(1 + seed as usize % 3, || device(300)), case.run(1, cpu), "seed {seed}");
    }
}

#[test]
fn the_cuda_backend_gives_the_brute_force_catalogue() {
    for seed in 300..330 {
        println!("seed {seed}");
        let case = Case::new(seed, 900);
        let rows = case.run([1, 2, 3, 1, 1, 2, 7][seed as usize % 7], || device(1 << 20));
        case.check(&rows);
        assert_eq!(rows, case.run(1, cpu));
    }
}

#[test]
fn subhalos_are_the_same_on_any_ranks_and_backend() {
    let mut found = 0;
    for seed in 400..440 {
        println!("seed {seed}");
        let subhalos = Some(SubhaloSettings { density_neighbours: 16, link_neighbours: 8 });
        let case = Case { subhalos, np_min: 5, ..Case::new(seed, 900) };
        let rows = case.run(1, cpu);
        assert!(case.run([2, 3, 5, 16][seed as usize % 4], cpu) == rows);
        if seed % 7 == 0 {
            assert!(case.run(2, || device(if seed % 2 == 0 { 400 } else { 1 << 20 })) == rows);
        }
        found += rows.subhalos.iter().filter(|subhalo| subhalo.rank > 0).count();
    }
    assert!(found > 20, "only {found} satellites");
}

/// The small halos' spheres all grow to the large one's size, through every kind of question.
#[test]
fn halos_within_a_large_one_have_the_masses_of_brute_force() {
    let random = &mut SmallRng::seed_from_u64(5);
    let in_cusp = |_| {
        let radius = 4e8 * random.random::<f64>();
        [(); 3].map(|()| (radius * random.random_range(-1.0..1.0)) as i32 as u32)
    };
    let mut linked = particles((0..30_000).map(in_cusp).collect(), true, random);
    linked.masses = Masses::Equal(128.0);
    let case = Case {
        linked,
        gas: None,
        linking: Linking { limit_squared: 4_000_000 * 4_000_000 },
        np_min: 6,
        subhalos: None,
    };
    let (rows, all) = (case.run(3, cpu), case.all());
    let centre = |structure: &Structure| {
        all.iter().find(|own| own.1.map(|x| to_length(x.into(), BOX)) == structure.centre).unwrap().1
    };
    for structure in rows.structures.iter().take(40) {
        assert_eq!(structure.overdensity_masses, overdensity_masses(&all, centre(structure)));
    }
    assert!(
        rows.structures.iter().skip(1).take(40).filter(|structure| structure.overdensity_masses[1] > 1e6).count() > 20
    );
}

/// It crosses every edge many times, so its name has to travel far.
#[test]
fn a_serpent_through_all_slabs_is_one_halo() {
    let turn =
        |lap: u32| (1..4).map(move |y| [if lap.is_multiple_of(2) { 199 << 24 } else { 0 }, (4 * lap + y) << 24, 0]);
    let positions: Vec<_> =
        (0..12).flat_map(|lap| (0..200).map(move |x| [x << 24, lap << 26, 0]).chain(turn(lap))).collect();
    let linked = particles(positions, true, &mut SmallRng::seed_from_u64(0));
    let case = Case { linked, gas: None, linking: Linking { limit_squared: 1 << 48 }, np_min: 2, subhalos: None };
    let sizes: Vec<u64> = case.run(9, cpu).halos.iter().map(|halo| halo.members).collect();
    assert_eq!(sizes, [12 * 203]);
}
