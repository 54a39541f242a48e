//! Whether any particle of one cell links with any of another, without trying all pairs.

use crate::ground::space::bounds::Bounds;
use crate::ground::space::lattice::{Linking, Position, offset};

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
    let (a, b) = facing(a, b, linking);
    if a.is_empty() || b.is_empty() {
        return false;
    }
    let (a_bounds, b_bounds) = (Bounds::of(a), Bounds::of(b));
    let a_is_longer = a_bounds.longest_side() > b_bounds.longest_side();
    let (long, bounds, short) = if a_is_longer { (a, a_bounds, b) } else { (b, b_bounds, a) };
    let (length, axis) = bounds.longest_side();
    if length == 0 {
        return linking.links(long[0], short[0]);
    }
    let (lower, upper) = partition(long, |point| point[axis] - bounds.low[axis] <= length / 2);
    in_contact(lower, short, linking) || in_contact(upper, short, linking)
}

/// Drops the particles that are out of reach along the line between the two sets' centres.
///
/// A box stands out of a tilted sheet by as much as the box is wide, so boxes alone part two such sheets only when
/// they are tiny. This line is nearly normal to both.
fn facing<'a>(
    a: &'a mut [Position],
    b: &'a mut [Position],
    linking: Linking,
) -> (&'a mut [Position], &'a mut [Position]) {
    let origin = a[0];
    let from_origin = |point: Position| offset(origin, point).map(i64::from);
    // Further out, the shortest way between two particles may be round the box.
    if a.iter().chain(&*b).any(|&point| from_origin(point).iter().any(|steps| steps.abs() >= 1 << 30)) {
        return (a, b);
    }
    let centre = |points: &[Position]| {
        let add = |sum: [i64; 3], point: [i64; 3]| [sum[0] + point[0], sum[1] + point[1], sum[2] + point[2]];
        points.iter().copied().map(from_origin).fold([0; 3], add).map(|sum| sum / points.len() as i64)
    };
    let (from, to) = (centre(a), centre(b));
    let line = [to[0] - from[0], to[1] - from[1], to[2] - from[2]];
    let dot = |[x, y, z]: [i64; 3]| x * line[0] + y * line[1] + z * line[2];
    let along = |&point: &Position| dot(from_origin(point));
    let length_squared: u128 = line.iter().map(|&steps| (steps * steps) as u128).sum();
    let reach = (length_squared * u128::from(linking.limit_squared)).isqrt().min(i64::MAX as u128) as i64;

    let b_start = b.iter().map(along).fold(i64::MAX, i64::min);
    let a_end = a.iter().map(along).fold(i64::MIN, i64::max);
    let (a, _) = partition(a, |point| b_start.saturating_sub(along(&point)) <= reach);
    let (b, _) = partition(b, |point| along(&point).saturating_sub(a_end) <= reach);
    (a, b)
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
