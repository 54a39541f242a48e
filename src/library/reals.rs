//! A caller's numbers, borrowed in the precision that they have.

use bytemuck::Zeroable;
use rayon::prelude::*;

use crate::ground::records::particles::Masses;
use crate::ground::system::memory;
use crate::{Error, Result};

/// Solar masses in the unit of a search.
const MASS_UNIT: f64 = 1e10;
/// Small enough to stay in the cache while it is checked and converted.
const BLOCK: usize = 1 << 11;

/// Rows of `N` numbers, such as positions, in single or double precision.
#[derive(Clone, Copy, Debug)]
pub enum Reals<'a, const N: usize> {
    /// Single precision.
    Single(&'a [[f32; N]]),
    /// Double precision.
    Double(&'a [[f64; N]]),
}

/// Is given blocks of rows from any thread, each with the index of its first.
type Visitor<'a, const N: usize> = &'a (dyn Fn(usize, &[[f32; N]]) + Sync);

/// Runs the same code on the slice of either variant.
macro_rules! with_rows {
    ($reals:expr, $rows:ident => $work:expr) => {
        match $reals {
            Reals::Single($rows) => $work,
            Reals::Double($rows) => $work,
        }
    };
}
pub(super) use with_rows;

impl<const N: usize> Reals<'_, N> {
    pub(super) fn len(self) -> usize {
        with_rows!(self, rows => rows.len())
    }

    pub(super) fn slice(self, range: std::ops::Range<usize>) -> Self {
        match self {
            Self::Single(rows) => Self::Single(&rows[range]),
            Self::Double(rows) => Self::Double(&rows[range]),
        }
    }

    pub(super) fn visit_as_single(self, visit: Visitor<'_, N>) {
        match self {
            Self::Single(rows) => {
                rows.par_chunks(BLOCK).enumerate().for_each(|(block, rows)| visit(block * BLOCK, rows))
            }
            Self::Double(rows) => rows.par_chunks(BLOCK).enumerate().for_each(|(block, rows)| {
                let narrowed: Vec<_> = rows.iter().map(|row| row.map(|value| value as f32)).collect();
                visit(block * BLOCK, &narrowed);
            }),
        }
    }
}

/// Fails at the first row that has a number which `is_good` refuses.
pub fn refuse<T: Copy + Into<f64> + Sync, const N: usize>(
    name: &str,
    wanted: &str,
    rows: &[[T; N]],
    is_good: impl Fn(f64) -> bool + Sync,
) -> Result<()> {
    let is_bad = |row: &[T; N]| !row.iter().all(|&value| is_good(value.into()));
    let first_in_block = |(block, rows): (usize, &[[T; N]])| Some(block * BLOCK + rows.iter().position(is_bad)?);
    let first = rows.par_chunks(BLOCK).enumerate().find_map_first(first_in_block);
    first.map_or(Ok(()), |index| Err(refusal(name, index, wanted)))
}

pub fn refusal(name: &str, index: usize, wanted: &str) -> Error {
    Error::new(format!("the {name} at index {index} is not {wanted}"), "mend or drop that particle")
}

pub fn check_lengths(count: usize, velocities: usize, ids: usize, masses: usize) -> Result<()> {
    if [velocities, ids] != [count; 2] || ![1, count].contains(&masses) {
        let cause = format!("there are {count} positions, {velocities} velocities, {ids} IDs and {masses} masses");
        return Err(Error::new(cause, "give one of each for every particle, or a single mass"));
    }
    Ok(())
}

pub fn check_velocities<T: Copy + Into<f64> + Sync>(velocities: &[[T; 3]]) -> Result<()> {
    refuse("velocity", "finite", velocities, |velocity| (velocity as f32).is_finite())
}

pub fn scaled_masses<T: Copy + Into<f64> + Sync>(masses: &[[T; 1]]) -> Result<Masses> {
    refuse("mass", "positive and finite", masses, |mass| mass > 0.0 && ((mass / MASS_UNIT) as f32).is_normal())?;
    Ok(match *masses {
        [[mass]] => Masses::Equal(mass.into() / MASS_UNIT),
        _ => Masses::Each(converted(masses, |&[mass]| (mass.into() / MASS_UNIT) as f32)),
    })
}

/// One value for each row.
pub fn converted<T: Sync, U: Zeroable + Send>(rows: &[T], convert: impl Fn(&T) -> U + Sync) -> Vec<U> {
    let mut values = memory::zeroed(rows.len());
    values.par_iter_mut().zip(rows).with_min_len(BLOCK).for_each(|(value, row)| *value = convert(row));
    values
}
