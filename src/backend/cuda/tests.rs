//! The shipped PTX, on the stand-in driver, against plain arithmetic.

use std::ffi::{CString, c_char};
use std::os::unix::ffi::OsStringExt;
use std::sync::LazyLock;

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};
use standin::Counts;

use super::{Case, CudaBackend, kernels, link};
use crate::backend::cpu::CpuBackend;
use crate::backend::testing::{Scene, brute_force_groups, canonical};
use crate::backend::{ALONE, Backend, Bodies, Cloud, Moments, Reduction, Scales};
use crate::ground::records::particles::Masses;
use crate::ground::space::lattice::{Linking, Position, offset};

type Set = unsafe extern "C" fn(*const c_char, *const c_char) -> u32;

/// Loads the stand-in by its path. It has the driver's name inside, so cudarc then finds it.
static SET: LazyLock<Set> = LazyLock::new(|| {
    let path = std::env::current_exe().unwrap().with_file_name("libstandin.so");
    let path = CString::new(path.into_os_string().into_vec()).unwrap();
    // SAFETY: both strings are terminated, the library is never closed, and that is the function's signature.
    unsafe {
        let library = libc::dlopen(path.as_ptr(), libc::RTLD_NOW);
        assert!(!library.is_null(), "cannot load {path:?}");
        std::mem::transmute::<*mut libc::c_void, Option<Set>>(libc::dlsym(library, c"standin_set".as_ptr())).unwrap()
    }
});

/// Sets one of the stand-in's settings for this thread.
pub fn set(name: &str, value: impl ToString) {
    let [name, value] = [name.to_owned(), value.to_string()].map(|text| CString::new(text).unwrap());
    // SAFETY: both strings are terminated.
    assert_eq!(unsafe { SET(name.as_ptr(), value.as_ptr()) }, 0);
}

/// A backend on the stand-in driver, without the self-test. Any number of threads may each have their own.
pub fn on_standin() -> CudaBackend {
    set("STANDIN_SHARED", false);
    let mut backend = CudaBackend::open_untested(0, 1).unwrap();
    // More than the blocks that run at once, and few enough that most cases take several slices.
    backend.device.widest_slice = 9;
    assert!(backend.is_simulated(), "a real driver was loaded before the stand-in");
    backend
}

/// What the stand-in counts while `work` has a backend.
pub fn counted(work: impl FnOnce(&mut CudaBackend)) -> Counts {
    let file = tempfile::NamedTempFile::new().unwrap();
    set("STANDIN_COUNTS", file.path().display());
    work(&mut on_standin());
    let counts: Counts = serde_json::from_reader(&file).unwrap();
    assert_eq!(counts.leaked_bytes, 0);
    counts
}

fn assert_links_as_brute_force(backend: &mut CudaBackend, positions: &[Position], linking: Linking) {
    let (groups, expected) = (backend.link(positions, linking).unwrap(), brute_force_groups(positions, linking));
    assert!(canonical(&groups) == expected, "{} particles, {linking:?}", positions.len());
    // The labels are compact, and a particle that links with no other has none.
    let mut sizes = vec![0; groups.bound as usize];
    groups.labels.iter().filter(|&&label| label != ALONE).for_each(|&label| sizes[label as usize] += 1);
    assert!(sizes.iter().all(|&size| size > 1));
}

#[test]
fn awkward_scenes_link_as_brute_force_in_any_interleaving() {
    for seed in 0..120 {
        println!("seed {seed}");
        set("STANDIN_SEED", seed);
        let Scene { positions, linking } = Scene::random(seed, if seed % 8 == 0 { 5000 } else { 1200 });
        assert_links_as_brute_force(&mut on_standin(), &positions, linking);
    }
}

/// These lengths give every coarse grid, where a cell reaches further than two others and bricks wrap onto themselves.
#[test]
fn lengths_from_a_twentieth_of_the_box_to_beyond_it_link_as_brute_force() {
    let (backend, random) = (&mut on_standin(), &mut SmallRng::seed_from_u64(1));
    for step in 0..150 {
        let length = 0.05 * 1.02f64.powi(step);
        let count = (0.6 / length.powi(3)).clamp(3.0, 400.0) as usize;
        // About as dense as will percolate, in a cube across a corner of the box.
        let extent = ((count as f64 / 0.6).cbrt() * length).min(1.0);
        let mut coordinate = |_| (random.random::<i32>() as f64 * extent) as i32 as u32;
        let positions: Vec<Position> = (0..count).map(|_| std::array::from_fn(&mut coordinate)).collect();
        assert_links_as_brute_force(backend, &positions, Linking::new(length, 1.0));
    }
    assert_links_as_brute_force(backend, &[[0; 3], [1 << 31; 3]], Linking { limit_squared: 3 << 62 });
    assert_links_as_brute_force(backend, &[[0; 3], [1 << 31; 3]], Linking { limit_squared: (3 << 62) - 1 });
}

/// As b falls, the directory goes from a slot for each brick to one for part of a row, and then for many rows.
#[test]
fn halos_link_as_brute_force_with_a_directory_of_any_coarseness() {
    let backend = &mut on_standin();
    let Case { particles, linking, .. } = Case::halo(2000);
    for halvings in 0..12 {
        let linking = Linking { limit_squared: linking.limit_squared >> halvings };
        assert_links_as_brute_force(backend, &particles.positions, linking);
    }
}

#[test]
fn lengths_of_a_few_steps_link_as_brute_force() {
    let (backend, random) = (&mut on_standin(), &mut SmallRng::seed_from_u64(2));
    for limit_squared in (0..14).chain([26, 27, 47, 48]) {
        let half = 4 * u64::isqrt(limit_squared + 1) as i32;
        let mut coordinate = |_| random.random_range(-half..half) as u32;
        let positions: Vec<Position> = (0..300).map(|_| std::array::from_fn(&mut coordinate)).collect();
        assert_links_as_brute_force(backend, &positions, Linking { limit_squared });
    }
}

#[test]
fn thin_slabs_of_any_count_link_as_brute_force() {
    let (backend, random) = (&mut on_standin(), &mut SmallRng::seed_from_u64(3));
    for count in [0, 1, 2, 31, 32, 33, 255, 256, 257, 2047, 2048, 2049] {
        for centre in [0, 1 << 31, random.random()] {
            let position = |_| [(random.random::<i32>() >> 4) as u32 ^ centre, random.random(), random.random()];
            let positions: Vec<Position> = (0..count).map(position).collect();
            assert_links_as_brute_force(backend, &positions, Linking::new(0.3 / (count as f64).cbrt(), 1.0));
        }
    }
}

/// The linking length is that of the one nearest pair, and then the least bit shorter.
#[test]
fn one_pair_decides_between_two_crowded_cells() {
    let backend = &mut on_standin();
    for count in [70, 131, 600, 1500] {
        let positions = Case::clumps(count, 1.0).particles.positions;
        let across = (0..count).step_by(2).flat_map(|a| (1..count).step_by(2).map(move |b| (a, b)));
        let nearest = across
            .map(|(a, b)| crate::ground::space::lattice::distance_squared(positions[a], positions[b]))
            .min()
            .unwrap();
        for (limit_squared, groups) in [(nearest, 1), (nearest - 1, 2)] {
            let linking = Linking { limit_squared };
            assert_eq!(backend.link(&positions, linking).unwrap().bound, groups);
            let (_, cells, index) = link::bin(&backend.device, &positions, linking).unwrap();
            assert_eq!(link::link(&backend.device, cells, index, 0).unwrap().bound, groups, "with no room in the list");
        }
    }
}

#[test]
fn many_crowded_cells_link_as_brute_force() {
    let (backend, random) = (&mut on_standin(), &mut SmallRng::seed_from_u64(4));
    for _ in 0..6 {
        let mut positions = Vec::new();
        for _ in 0..30 {
            let centre = random.random::<[i32; 3]>().map(|x| x >> 9);
            let count = random.random_range(1..200);
            positions.extend((0..count).map(|_| centre.map(|x| (x + (random.random::<i32>() >> 13)) as u32)));
        }
        assert_links_as_brute_force(backend, &positions, Linking { limit_squared: 1 << 42 });
    }
}

#[test]
fn dense_clumps_have_a_linear_cost_and_no_long_warp() {
    let cost = |count: usize, shape: usize| {
        let Case { particles, linking, .. } = Case::clumps(count, 1.001);
        let two_points = (0..count as u32).map(|index| [index % 2 * (linking.reach() + 1), 7, 7]).collect();
        let (positions, groups) = &[(vec![[7; 3]; count], 1), (two_points, 2), (particles.positions, 2)][shape];
        let counts = counted(|backend| assert_eq!(backend.link(positions, linking).unwrap().bound, *groups));
        let instructions: u64 = counts.kernels.values().map(|kernel| kernel.warp_instructions).sum();
        let longest = counts.kernels.values().map(|kernel| kernel.longest_warp).max().unwrap();
        println!("shape {shape}, {count} particles: {instructions} warp instructions, longest warp {longest}");
        (instructions as f64 / count as f64, longest)
    };
    for shape in 0..3 {
        let ((few, _), (many, longest)) = (cost(12_500, shape), cost(100_000, shape));
        assert!(many <= 250.0 && many <= 1.3 * few && longest < 100_000, "shape {shape}");
    }
}

#[test]
fn a_full_load_of_lone_particles_fits_the_memory() {
    set("STANDIN_MEMORY", 2 << 20);
    let random = &mut SmallRng::seed_from_u64(5);
    let mut count = 0;
    let counts = counted(|backend| {
        count = backend.capacity();
        let positions: Vec<Position> = (0..count).map(|_| random.random()).collect();
        assert_eq!(backend.link(&positions, Linking::new(1e-5, 1.0)).unwrap().bound, 0);
    });
    assert!(count > 20_000 && counts.peak_device_bytes <= 64 * count, "{count} particles: {counts:#?}");
}

#[test]
fn moments_equal_a_plain_sum() {
    // With so little memory, most of these take several batches.
    set("STANDIN_MEMORY", 300_000);
    let backend = &mut on_standin();
    for seed in 0..24 {
        let random = &mut SmallRng::seed_from_u64(seed);
        let count = if seed % 2 == 0 { 3000 } else { 9000 };
        // Offsets, velocities and weights reach their extremes, so that every carry happens.
        let mut coordinate = |_| [0, 1 << 31, random.random()][random.random_range(0..3)];
        let positions: Vec<Position> = (0..count).map(|_| std::array::from_fn(&mut coordinate)).collect();
        let (fastest, heaviest) = (1024f32.next_down(), 8f32.next_down());
        let mut speed = |_| [fastest, -fastest, 1e-40, random.random_range(-1e3..1e3)][random.random_range(0..4)];
        let velocities = (0..count).map(|_| std::array::from_fn(&mut speed)).collect();
        let each: Vec<f32> = (0..count).map(|_| [heaviest, 1e-20, 3.3][random.random_range(0..3)]).collect();
        let masses = if seed % 3 == 0 { Masses::Equal(1.0) } else { Masses::Each(each.clone()) };
        let bodies = &Bodies {
            cloud: Cloud::new(positions.clone(), masses),
            velocities,
            ids: Vec::new(),
            sources: Vec::new(),
            heats: Vec::new(),
        };
        let scales = Scales::new(fastest, heaviest);

        let largest = [2, 40, 400, count][seed as usize / 6];
        let next = |&start: &usize| (start < count).then(|| count.min(start + random.random_range(1..=largest)));
        let starts: Vec<usize> = std::iter::successors(Some(0), next).collect();
        let anchors: Vec<Position> = starts.windows(2).map(|halo| positions[halo[0]]).collect();

        let plain_sum = |(halo, &anchor): (&[usize], &Position)| {
            let mut sums = Moments::default();
            for index in halo[0]..halo[1] {
                let weight = if seed % 3 == 0 { 1 } else { scales.weight(each[index]) };
                let velocity = scales.velocity_steps(bodies.velocities[index]);
                sums.add(weight, offset(anchor, positions[index]), velocity);
            }
            sums
        };
        let expected: Vec<Moments> = starts.windows(2).zip(&anchors).map(plain_sum).collect();
        let reduction = Reduction { bodies, starts: &starts, anchors: &anchors, scales };
        assert!(backend.reduce(reduction).unwrap() == expected, "seed {seed}");
        assert!(CpuBackend::new().reduce(reduction).unwrap() == expected, "seed {seed}");
    }
}

#[test]
fn a_scan_of_three_levels_and_a_copy_of_several_stages_are_right() {
    let device = on_standin().device;
    let counts: Vec<u32> = (0..1_700_000).map(|index| index % 7).collect();
    let buffer = device.upload(&counts).unwrap();
    device.scan(&buffer).unwrap();
    let sums: Vec<u32> = counts.iter().scan(0, |sum, count| Some(std::mem::replace(sum, *sum + count))).collect();
    assert!(device.download(&buffer, 5..counts.len()).unwrap() == sums[5..]);
}

#[test]
fn the_self_test_runs_and_times_every_kernel_but_the_stand_in_shows_no_time() {
    let mut backend = on_standin();
    backend.time_kernels();
    backend.self_test().unwrap();
    let timed: Vec<&str> = backend.device.kernel_times().iter().map(|&(name, _)| name).collect();
    assert_eq!(timed, kernels::SIGNATURES.iter().map(|&(name, _)| name).collect::<Vec<_>>());
    assert_eq!(backend.times().kernels, []);
}
