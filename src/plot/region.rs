//! The space that a catalogue's halos lie in.

use std::ops::Range;

use super::style::rounded;
use crate::catalogue::Header;
use crate::ground::records::halo::Halo;

pub struct Region {
    /// The square of x and y that is drawn.
    corner: [f64; 2],
    side: f64,
    is_periodic: bool,
    /// In (Mpc/h)³. An open boundary encloses none.
    pub volume: Option<f64>,
    pub description: Option<String>,
}

impl Region {
    /// `box_size` takes the place of the header's.
    pub fn of(header: &Header, halos: &[&Halo], box_size: Option<f64>) -> Self {
        let recorded = header.known_box_size();
        let given = |side: f64| format!("box of {} Mpc/h", rounded(side, 5));
        if header.origin.is_some() || lie_outside(halos, recorded) {
            let description = box_size.map_or("open boundary".to_owned(), |side| format!("open {}", given(side)));
            return Self {
                volume: box_size.map(|side| side.powi(3)),
                description: Some(description),
                ..Self::around(halos)
            };
        }
        let (side, description) = match box_size.or(recorded) {
            Some(side) => (side, Some(given(side))),
            None => {
                let side = estimate_box_size(halos);
                let description = format!("box of about {} Mpc/h, estimated from their positions", rounded(side, 2));
                (side, Some(description).filter(|_| !halos.is_empty()))
            }
        };
        Self { corner: [0.0; 2], side, is_periodic: true, volume: Some(side.powi(3)), description }
    }

    /// A square a little wider than the halos' extent.
    fn around(halos: &[&Halo]) -> Self {
        let extent = |axis: usize| {
            let coordinates = halos.iter().map(|halo| f64::from(halo.position[axis]));
            [coordinates.clone().reduce(f64::min), coordinates.reduce(f64::max)].map(Option::unwrap_or_default)
        };
        let extents = [extent(0), extent(1)];
        let width = extents.iter().map(|[low, high]| high - low).fold(0.0, f64::max);
        // One halo has no extent, and the axes' labels must still differ.
        let least = extents.as_flattened().iter().map(|edge| 1e-4 * edge.abs()).fold(1e-6, f64::max);
        let side = if width > 0.0 { 1.1 * width } else { 1.0 }.max(least);
        let corner = extents.map(|[low, high]| f64::midpoint(low, high) - side / 2.0);
        Self { corner, side, is_periodic: false, volume: None, description: None }
    }

    pub fn range(&self, axis: usize) -> Range<f64> {
        self.corner[axis]..self.corner[axis] + self.side
    }

    /// Where a halo is drawn. MatchMaker's own centres can lie beyond a periodic box.
    pub fn place(&self, halo: &Halo) -> (f64, f64) {
        let [x, y, _] =
            halo.position.map(f64::from).map(|x| if self.is_periodic { x.rem_euclid(self.side) } else { x });
        (x, y)
    }
}

/// Text and BINARY files do not record an open boundary, but no periodic box has halos far outside it.
fn lie_outside(halos: &[&Halo], box_size: Option<f64>) -> bool {
    let side = box_size.unwrap_or_else(|| estimate_box_size(halos));
    let near_the_box = -0.02 * side..1.5 * side;
    halos.iter().flat_map(|halo| halo.position).any(|coordinate| !near_the_box.contains(&f64::from(coordinate)))
}

/// The side of a box that the halos fill evenly: n coordinates fall short of it by one part in n + 1.
fn estimate_box_size(halos: &[&Halo]) -> f64 {
    let largest = halos.iter().flat_map(|halo| halo.position).fold(0.0, f32::max);
    if largest.is_normal() { f64::from(largest) * (1.0 + 1.0 / (3 * halos.len()) as f64) } else { 1.0 }
}
