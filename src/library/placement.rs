//! Lays the lattice over a caller's positions.

use rayon::prelude::*;

use super::ranks::checked;
use super::reals::refuse;
use crate::comm::World;
use crate::ground::space::cube::Cube;
use crate::ground::space::lattice::{Position, place_if_near, to_steps};
use crate::ground::system::memory;
use crate::{Error, Result};

const BLOCK: usize = 1 << 11;

pub fn check_length(name: &str, length: f64) -> Result<()> {
    if !(length > 0.0 && (length as f32).is_normal()) {
        return Err(Error::new(format!("the {name} is {length}"), "give a positive, finite length"));
    }
    Ok(())
}

pub fn check_blur(cube: Cube, linking_length: f64) -> Result<()> {
    if let Some(blur) = cube.check_blur(linking_length)? {
        log::warn!("{blur}");
    }
    Ok(())
}

/// The lowest and the highest of a box round some positions.
pub type Corners = [[f64; 3]; 2];
const NO_CORNERS: Corners = [[f64::INFINITY; 3], [f64::NEG_INFINITY; 3]];

/// The periodic box or, with none, a cube that leaves `margin` round all the ranks' positions.
pub fn cube_for<T: Copy + Into<f64> + Sync>(
    world: &World,
    positions: &[[T; 3]],
    box_size: Option<f64>,
    margin: f64,
) -> Result<Cube> {
    if let Some(side) = box_size {
        return periodic_cube(side);
    }
    let of_point = |position: &[T; 3]| [position.map(Into::into); 2];
    let of_block = |block: &[[T; 3]]| block.iter().map(of_point).fold(NO_CORNERS, join);
    let own = positions.par_chunks(BLOCK).map(of_block).reduce(|| NO_CORNERS, join);
    let all = world.all_to_all(vec![vec![own]; world.size()]).into_iter().fold(NO_CORNERS, join);
    open_cube(all, margin).or_else(|error| checked(world, check_finite(positions)).and(Err(error)))
}

/// It passes over any NaN.
fn join([lowest, highest]: Corners, [low, high]: Corners) -> Corners {
    [[0, 1, 2].map(|axis| lowest[axis].min(low[axis])), [0, 1, 2].map(|axis| highest[axis].max(high[axis]))]
}

pub fn periodic_cube(side: f64) -> Result<Cube> {
    check_length("box size", side).map(|()| Cube::periodic(side))
}

pub fn open_cube(corners: Corners, margin: f64) -> Result<Cube> {
    let [lowest, highest] = if corners == NO_CORNERS { Corners::default() } else { corners };
    let cube = Cube::enclosing(lowest, highest, margin);
    if !(cube.side as f32).is_normal() {
        let cause = format!("the particles need a cube that is {:e} wide", cube.side);
        return Err(Error::new(cause, "check their positions, or use another unit of length"));
    }
    Ok(cube)
}

pub fn on_lattice<T: Copy + Into<f64> + Sync>(positions: &[[T; 3]], cube: Cube) -> Result<Vec<Position>> {
    let mut steps = memory::zeroed(positions.len());
    place(positions, cube, &mut steps).map(|()| steps)
}

/// Fills `steps`, which is as long as `positions`.
pub fn place<T: Copy + Into<f64> + Sync>(positions: &[[T; 3]], cube: Cube, steps: &mut [Position]) -> Result<()> {
    let origin = cube.origin.unwrap_or_default();
    let place_block = |(steps, positions): (&mut [Position], &[[T; 3]])| {
        if cube.origin.is_none() && place_if_near(positions, cube.side, steps) {
            return true;
        }
        let mut is_finite = true;
        for (steps, position) in steps.iter_mut().zip(positions) {
            for axis in 0..3 {
                let coordinate = position[axis].into() - origin[axis];
                if coordinate.is_finite() {
                    steps[axis] = to_steps(coordinate, cube.side);
                } else {
                    is_finite = false;
                }
            }
        }
        is_finite
    };
    if steps.par_chunks_mut(BLOCK).zip(positions.par_chunks(BLOCK)).all(place_block) {
        return Ok(());
    }
    check_finite(positions)
}

fn check_finite<T: Copy + Into<f64> + Sync>(positions: &[[T; 3]]) -> Result<()> {
    refuse("position", "finite", positions, f64::is_finite)
}
