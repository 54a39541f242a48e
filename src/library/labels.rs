//! Group labels straight from a backend's link, with no member lists.

use super::finder::Finder;
use super::placement::{check_blur, check_length, cube_for, on_lattice, place};
use super::ranks::{Ranks, check_same, checked};
use super::reals::{Reals, with_rows};
use crate::backend::Backend;
use crate::comm::World;
use crate::domain::{self, Layout, Parcel};
use crate::ground::algorithms::leaders;
use crate::ground::records::particles::Masses;
use crate::ground::space::cube::Cube;
use crate::ground::space::lattice::{Linking, Position};
use crate::ground::system::{interrupt, memory};
use crate::{Error, Result};

impl Finder {
    /// Each particle's friends-of-friends group. The groups of at least `min_members` are numbered from 0 in the order
    /// of their first members, and the other particles get -1. With no `box_size` the boundary is open.
    ///
    /// ```
    /// use matchmaker::{BackendChoice, Finder, Reals};
    ///
    /// let positions = Reals::Single(&[[4.0, 5.0, 5.0], [0.1, 5.0, 5.0], [9.8, 5.0, 5.0]]);
    /// let mut finder = Finder::new(BackendChoice::Auto)?;
    /// assert_eq!(finder.labels(positions, 0.5, None, 1)?, [0, 1, 2]);
    /// assert_eq!(finder.labels(positions, 0.5, Some(10.0), 2)?, [-1, 0, 0]);
    /// # Ok::<(), matchmaker::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As [`Finder::groups`], and if the linking length is too short for positions that are rounded to 2⁻³² of the box.
    pub fn labels(
        &mut self,
        positions: Reals<'_, 3>,
        linking_length: f64,
        box_size: Option<f64>,
        min_members: u64,
    ) -> Result<Vec<i64>> {
        let (world, count) = (&World::solo(), positions.len());
        let cube = cube_to_link(world, positions, linking_length, box_size)?;
        let linking = Linking::new(linking_length, cube.side);
        if count == 0 {
            return Ok(Vec::new());
        }
        if count > self.capacity()? {
            let steps = with_rows!(positions, rows => on_lattice(rows, cube))?;
            if u32::try_from(count).is_ok() {
                return self.timed(world, |backend, _| in_slabs(world, backend, steps, linking, min_members));
            }
            let firsts = self.first_members(steps, super::finder::linking_header(cube, linking_length, 2))?;
            return Ok(number_by_firsts(&firsts, min_members));
        }

        // The labels take the positions' place, since the faults of fresh pages would cost more than the numbering.
        let mut labels: Vec<i64> = memory::zeroed((count * size_of::<Position>()).div_ceil(size_of::<i64>()));
        let steps: &mut [Position] =
            bytemuck::cast_slice_mut(&mut bytemuck::cast_slice_mut::<_, u32>(&mut labels)[..3 * count]);
        with_rows!(positions, rows => place(rows, cube, steps))?;
        interrupt::check()?;
        let groups = self.timed(world, |backend, _| backend.link(steps, linking))?;
        interrupt::check()?;
        labels.truncate(count);
        labels.shrink_to_fit();
        leaders::number(&groups.labels, groups.bound, min_members, &mut labels);
        Ok(labels)
    }

    /// This rank's part of the [`Finder::labels`] of all the ranks' positions, joined in the order of the ranks.
    ///
    /// Any particle may be on any rank, and a rank may have none.
    ///
    /// # Errors
    ///
    /// On all the ranks if one fails as [`Finder::labels`] does, has other arguments, or has 2³² particles.
    pub fn labels_across(
        &mut self,
        ranks: &Ranks,
        positions: Reals<'_, 3>,
        linking_length: f64,
        box_size: Option<f64>,
        min_members: u64,
    ) -> Result<Vec<i64>> {
        if ranks.size() == 1 {
            return self.labels(positions, linking_length, box_size, min_members);
        }
        let (world, side) = (&ranks.world(), box_size.map_or("none".into(), |side| side.to_string()));
        check_same(
            world,
            &format!("linking_length = {linking_length}\nbox_size = {side}\nmin_members = {min_members}"),
        )?;
        let cube = cube_to_link(world, positions, linking_length, box_size)?;
        let too_many =
            |_| Error::new(format!("it has {} particles", positions.len()), "give each rank fewer than 2^32");
        let steps = u32::try_from(positions.len()).map_err(too_many);
        let steps = checked(world, steps.and_then(|_| with_rows!(positions, rows => on_lattice(rows, cube))))?;
        let linking = Linking::new(linking_length, cube.side);
        self.timed(world, |backend, _| in_slabs(world, backend, steps, linking, min_members))
    }
}

fn cube_to_link(world: &World, positions: Reals<'_, 3>, linking_length: f64, box_size: Option<f64>) -> Result<Cube> {
    check_length("linking length", linking_length)?;
    let cube = with_rows!(positions, rows => cube_for(world, rows, box_size, linking_length))?;
    check_blur(cube, linking_length).map(|()| cube)
}

fn in_slabs(
    world: &World,
    backend: &mut dyn Backend,
    positions: Vec<Position>,
    linking: Linking,
    min_members: u64,
) -> Result<Vec<i64>> {
    let (count, layout) = (positions.len(), Layout::balanced(world, &positions, linking, backend.capacity()));
    if layout.per_rank() > 1 {
        log::info!("the particles are linked in {} pieces, to fit the backend", layout.per_rank());
    }
    let (slabs, origins) = domain::distribute(world, &layout, Parcel { positions, masses: Masses::Equal(1.0) });
    let buffers = domain::exchange_buffers(world, &layout, &slabs, linking);
    world.agree(interrupt::check())?;
    let groups = world.agree(domain::link_slabs(backend, slabs, buffers, linking))?.1;
    world.agree(interrupt::check())?;
    Ok(domain::number_groups(world, &layout, groups, origins, count, min_members))
}

/// The same numbers from the first member of each particle's group, for more particles than 32 bits can count.
fn number_by_firsts(firsts: &[usize], min_members: u64) -> Vec<i64> {
    // A first member's place holds its group's size until its turn.
    let mut numbers = vec![0; firsts.len()];
    firsts.iter().for_each(|&first| numbers[first] += 1);
    let mut next = 0..;
    for (index, &first) in firsts.iter().enumerate() {
        numbers[index] = match first == index {
            true if numbers[index] as u64 >= min_members => next.next().unwrap_or(leaders::NO_GROUP),
            true => leaders::NO_GROUP,
            false => numbers[first],
        };
    }
    numbers
}

#[test]
fn first_members_give_the_numbers_too() {
    for (least, expected) in [(1, [0, 1, 2, 0, 2, 3, 2]), (3, [-1, -1, 0, -1, 0, -1, 0])] {
        assert_eq!(number_by_firsts(&[0, 1, 2, 0, 2, 5, 2], least), expected);
    }
}
