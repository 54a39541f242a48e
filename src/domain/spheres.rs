//! Overdensity masses from all the particles around each centre, across slab edges and the periodic boundary.

use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;

use super::Layout;
use crate::comm::{Operation, World};
use crate::ground::algorithms::buckets::{self, Buckets};
use crate::ground::records::particles::Masses;
use crate::ground::space::lattice::{Position, STEPS, distance_squared};
use crate::ground::system::memory;
use crate::halo::{Overdensities, Shell};

/// Some of a slab's particles, in a grid of cells.
pub struct Matter {
    /// Positions and the bits of masses, cell by cell.
    points: Vec<(Position, u32)>,
    starts: Vec<u32>,
    /// Cells across the box.
    side: u64,
    /// The cells along x that the slab covers.
    first_plane: u64,
    planes: u64,
}

impl Matter {
    const PARTICLES_A_CELL: f64 = 8.0;

    /// `positions` lie in `slab`.
    pub fn new(layout: &Layout, slab: usize, positions: &[Position], masses: &Masses) -> Self {
        let span = layout.span(slab);
        let cells = positions.len() as f64 / Self::PARTICLES_A_CELL;
        let side = (cells * STEPS / (span.end - span.start + 1) as f64).cbrt().min(cells.sqrt()).max(1.0) as u64;
        let first_plane = (span.start * side) >> 32;
        let planes = (span.end * side).div_ceil(1 << 32) - first_plane;
        let strip = |coordinate: u32| (u64::from(coordinate) * side) >> 32;
        let column = |&[x, y, _]: &Position| Some(((strip(x) - first_plane) * side + strip(y)) as usize);
        // Columns first and then their cells, since one sort into all the cells would miss the cache at every step.
        let columns = Buckets::new(positions, (planes * side) as usize, column);
        let mut points = memory::zeroed(positions.len());
        let mut starts = vec![0; columns.len() * side as usize + 1];
        let places = memory::split(&mut points, (0..columns.len()).map(|column| columns.get(column).len()));
        let places = places.into_par_iter().zip(starts[1..].par_chunks_exact_mut(side as usize)).enumerate();
        places.for_each_init(Vec::new, |unsorted, (column, (points, ends))| {
            let point = |&index: &u32| (positions[index as usize], (masses.of(index as usize) as f32).to_bits());
            unsorted.clear();
            unsorted.extend(columns.get(column).iter().map(point));
            let cell = |&([_, _, z], _): &(Position, u32)| strip(z) as usize;
            buckets::place_by_key(unsorted, cell, ends, |place, &point| points[place] = point);
            ends.iter_mut().for_each(|end| *end += columns.starts[column] as u32);
        });
        Self { points, starts, side, first_plane, planes }
    }

    fn collect(&self, sphere: Sphere, shells: &mut Vec<Shell>) {
        let side = self.side as i64;
        let strips = |axis: usize| {
            let strip = |offset: i64| ((i64::from(sphere.centre[axis]) + offset) * side) >> 32;
            let first = strip(-i64::from(sphere.radius));
            (first..=strip(sphere.radius.into()).min(first + side - 1)).map(|strip| strip.rem_euclid(side) as u64)
        };
        for plane in strips(0).map(|x| x.wrapping_sub(self.first_plane)).filter(|&plane| plane < self.planes) {
            for cell in
                strips(1).flat_map(|y| strips(2).map(move |z| ((plane * self.side + y) * self.side + z) as usize))
            {
                for &(position, mass) in &self.points[self.starts[cell] as usize..self.starts[cell + 1] as usize] {
                    let distance_squared = distance_squared(sphere.centre, position);
                    if distance_squared <= u64::from(sphere.radius).pow(2) {
                        shells.push(Shell::new(distance_squared, f32::from_bits(mass)));
                    }
                }
            }
        }
    }
}

/// A search, and whom to answer.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Sphere {
    centre: Position,
    radius: u32,
    asker: u64,
    number: u64,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Sighting {
    number: u64,
    shell: Shell,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Answer {
    number: u64,
    masses: [f64; 4],
}

/// The four overdensity masses of each halo, given by its centre and its friends-of-friends mass.
pub fn measure_spheres(
    world: &World,
    layout: &Layout,
    matter: &[Matter],
    definitions: &Overdensities,
    halos: &[(Position, f64)],
) -> Vec<[f64; 4]> {
    // A sphere is measured by the rank that owns its centre, which has most of its particles already.
    let mut open = world.deliver((0..).zip(halos).map(|(number, &(centre, mass))| {
        let sphere = Sphere { centre, radius: definitions.first_radius(mass), asker: world.rank() as u64, number };
        (layout.rank_of(layout.slab_at(centre[0]) as u32), sphere)
    }));
    let mut answers = Vec::new();
    while world.reduce(open.len() as u64, Operation::Max) > 0 {
        let sightings = look_elsewhere(world, layout, matter, &open);
        let measure = |shells: &mut Vec<Shell>, (number, &sphere): (usize, &Sphere)| {
            let first = sightings.partition_point(|sighting| sighting.number < number as u64);
            shells.clear();
            shells.extend(sightings[first..].iter().take_while(|s| s.number == number as u64).map(|s| s.shell));
            matter.iter().for_each(|matter| matter.collect(sphere, shells));
            (sphere, definitions.masses(shells, sphere.radius))
        };
        let outcomes: Vec<_> = open.par_iter().enumerate().with_max_len(16).map_init(Vec::new, measure).collect();
        open.clear();
        for (sphere, outcome) in outcomes {
            match outcome {
                Ok(masses) => answers.push((sphere.asker as usize, Answer { number: sphere.number, masses })),
                Err(radius) => open.push(Sphere { radius, ..sphere }),
            }
        }
    }
    let mut masses = memory::zeroed(halos.len());
    world.deliver(answers).into_iter().for_each(|answer| masses[answer.number as usize] = answer.masses);
    masses
}

/// Other ranks' particles in each of `spheres`, sorted by sphere.
fn look_elsewhere(world: &World, layout: &Layout, matter: &[Matter], spheres: &[Sphere]) -> Vec<Sighting> {
    let questions = (0..).zip(spheres).flat_map(|(number, &sphere)| {
        let slabs = layout.slabs_around(sphere.centre[0], sphere.radius);
        let mut ranks: Vec<usize> =
            slabs.map(|slab| layout.rank_of(slab as u32)).filter(|&r| r != world.rank()).collect();
        ranks.sort_unstable();
        ranks.dedup();
        ranks.into_iter().map(move |rank| (rank, Sphere { asker: world.rank() as u64, number, ..sphere }))
    });
    let look = |sphere: Sphere| {
        let mut shells = Vec::new();
        matter.iter().for_each(|matter| matter.collect(sphere, &mut shells));
        (sphere, shells)
    };
    let seen: Vec<_> = world.deliver(questions).into_par_iter().map(look).collect();
    let mut sightings = world.deliver(seen.into_iter().flat_map(|(Sphere { asker, number, .. }, shells)| {
        shells.into_iter().map(move |shell| (asker as usize, Sighting { number, shell }))
    }));
    sightings.par_sort_unstable_by_key(|sighting| sighting.number);
    sightings
}
