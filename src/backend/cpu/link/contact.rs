//! Whether any particle of one cell links with any of another, without trying all pairs.

use crate::ground::space::bounds::Bounds;
use crate::ground::space::lattice::{Linking, Position};

/// Reorders both cells. Neither may be empty.
#[inline(always)]
pub fn in_contact(a: &mut [Position], b: &mut [Position], linking: Linking) -> bool {
    const FEW: usize = 8;
    let any_link = |a: &[Position], b: &[Position]| a.iter().any(|&p| b.iter().any(|&q| linking.links(p, q)));
    if a.len() * b.len() <= FEW * FEW {
        return any_link(a, b);
    }
    any_link(&a[..a.len().min(FEW)], &b[..b.len().min(FEW)]) || narrow(a, b, linking)
}

/// Drops the particles that are out of the other cell's reach, and halves what is left.
fn narrow(a: &mut [Position], b: &mut [Position], linking: Linking) -> bool {
    let b_bounds = Bounds::of(b);
    let (a, _) = partition(a, |point| linking.links(point, b_bounds.nearest(point)));
    if a.is_empty() {
        return false;
    }
    let a_bounds = Bounds::of(a);
    let (b, _) = partition(b, |point| linking.links(point, a_bounds.nearest(point)));
    if b.is_empty() {
        return false;
    }
    let b_bounds = Bounds::of(b);
    let a_is_longer = a_bounds.longest_side() > b_bounds.longest_side();
    let (long, bounds, short) = if a_is_longer { (a, a_bounds, b) } else { (b, b_bounds, a) };
    let (length, axis) = bounds.longest_side();
    if length == 0 {
        return linking.links(long[0], short[0]);
    }
    let (lower, upper) = partition(long, |point| point[axis] - bounds.low[axis] <= length / 2);
    in_contact(lower, short, linking) || in_contact(upper, short, linking)
}

fn partition(points: &mut [Position], first: impl Fn(Position) -> bool) -> (&mut [Position], &mut [Position]) {
    let mut count = 0;
    for place in 0..points.len() {
        let goes_first = first(points[place]);
        points.swap(count, place);
        count += usize::from(goes_first);
    }
    points.split_at_mut(count)
}
