//! From stored values to those of [`Particles`](crate::ground::records::particles::Particles).
//!
//! Each conversion is a loop without branches, which the compiler vectorises and which only notes that some value
//! was unusual. A second, slow loop then deals with such a block.

use crate::ground::records::particles::is_mass;
use crate::ground::space::lattice::{Position, place_if_near, to_steps};
use crate::ground::system::instructions::{InstructionSet, vectorised};
use crate::snapshot::values::source::Values;

/// In km/s.
const SPEED_OF_LIGHT: f32 = 299_792.47;

/// The first particle of a block that cannot be right.
#[derive(Debug)]
pub struct Flaw {
    pub row: usize,
    /// Completes "the particle has ...".
    pub what: String,
}

/// Converts every value, and tells whether `convert` found them all usual.
#[inline(always)]
fn map<T>(stored: Values<'_>, converted: &mut [T], convert: impl Fn(f64) -> (T, bool)) -> bool {
    #[inline(always)]
    fn run<S: Copy + Into<f64>, T>(stored: &[S], converted: &mut [T], convert: impl Fn(f64) -> (T, bool)) -> bool {
        let mut all_usual = true;
        for (&from, to) in stored.iter().zip(converted) {
            let usual;
            (*to, usual) = convert(from.into());
            all_usual &= usual;
        }
        all_usual
    }
    if stored.wide {
        vectorised!(InstructionSet::best(), |_| run::<f64, T>(stored.cast(), converted, convert))
    } else {
        vectorised!(InstructionSet::best(), |_| run::<f32, T>(stored.cast(), converted, convert))
    }
}

/// `corner` is the point that becomes step 0. It and `box_size` are in the stored unit.
pub fn positions(stored: Values<'_>, positions: &mut [Position], corner: [f64; 3], box_size: f64) -> Result<(), Flaw> {
    let mut place_quickly = || match stored.wide {
        true => place_if_near::<f64>(stored.cast().as_chunks().0, box_size, positions),
        false => place_if_near::<f32>(stored.cast().as_chunks().0, box_size, positions),
    };
    if corner == [0.0; 3] && place_quickly() {
        return Ok(());
    }
    let from_the_middle = |x: f64| {
        let (x, is_near) = (x - corner[0], (x - corner[0]).abs() <= box_size);
        (if is_near { to_steps(x, box_size) } else { 0 }, is_near)
    };
    if corner == [-box_size / 2.0; 3] && map(stored, positions.as_flattened_mut(), from_the_middle) {
        return Ok(());
    }
    for (row, (point, position)) in stored.floats().as_chunks::<3>().0.iter().zip(positions).enumerate() {
        check_point(row, point)?;
        *position = std::array::from_fn(|axis| to_steps(point[axis] - corner[axis], box_size));
    }
    Ok(())
}

pub fn check_point(row: usize, point: &[f64; 3]) -> Result<(), Flaw> {
    point.iter().find(|x| !x.is_finite()).map_or(Ok(()), |x| Err(Flaw { row, what: format!("a position that is {x}") }))
}

/// The values as they are, unchecked.
pub fn widened(stored: Values<'_>, values: &mut [f64]) {
    map(stored, values, |x| (x, true));
}

/// Unchecked, in single precision.
pub fn scaled(stored: Values<'_>, values: &mut [f32], factor: f64) {
    map(stored, values, |x| ((x * factor) as f32, true));
}

pub fn velocities(stored: Values<'_>, velocities: &mut [[f32; 3]], factor: f64) -> Result<(), Flaw> {
    let convert = |v: f64| {
        let v = (v * factor) as f32;
        (v, v.abs() <= SPEED_OF_LIGHT / 2.0)
    };
    if map(stored, velocities.as_flattened_mut(), convert) {
        return Ok(());
    }
    for (row, velocity) in stored.floats().chunks_exact(3).enumerate() {
        if let Some(v) = velocity.iter().find(|v| !v.is_finite()) {
            return Err(Flaw { row, what: format!("a velocity that is {v}") });
        }
        let speed = velocity[0].hypot(velocity[1]).hypot(velocity[2]) * factor;
        if speed > f64::from(SPEED_OF_LIGHT) {
            return Err(Flaw { row, what: format!("a velocity of {speed:.3e} km/s, which is faster than light") });
        }
    }
    Ok(())
}

pub fn masses(stored: Values<'_>, masses: &mut [f32], factor: f64, may_be_zero: bool) -> Result<(), Flaw> {
    let convert = |stored: f64| {
        let mass = (stored * factor) as f32;
        (mass, is_mass(mass) | (may_be_zero & (stored == 0.0)))
    };
    if map(stored, masses, convert) {
        return Ok(());
    }
    let row = stored.floats().into_iter().take_while(|&mass| convert(mass).1).count();
    Err(Flaw { row, what: format!("a mass of {:?}, where a finite positive one is needed", stored.floats()[row]) })
}

pub fn energies(stored: Values<'_>, energies: &mut [f32], factor: f64) -> Result<(), Flaw> {
    let is_energy = |energy: f32| (0.0..=SPEED_OF_LIGHT * SPEED_OF_LIGHT).contains(&energy);
    let convert = |energy: f64| {
        let energy = (energy * factor) as f32;
        (energy, is_energy(energy))
    };
    if map(stored, energies, convert) {
        return Ok(());
    }
    let row = energies.iter().take_while(|&&energy| is_energy(energy)).count();
    Err(Flaw { row, what: format!("an internal energy of {:e} (km/s)^2", energies[row]) })
}

pub fn ids(stored: Values<'_>, ids: &mut [u64]) {
    if stored.wide {
        ids.copy_from_slice(stored.cast());
    } else {
        ids.iter_mut().zip(stored.cast::<u32>()).for_each(|(id, &narrow)| *id = narrow.into());
    }
}
