//! The page of merger trees: mass histories on the left, and one tree on the right.

use std::ops::Range;

use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use super::branches::{self, Branch, Diagram};
use super::page::{Page, WIDTH};
use super::style::{
    Area, BELOW, BLUE, Drawn, GREY, INK, ORANGE, RIGHT, axes, count, counted, key, label, middle, note, rounded,
};
use crate::tree_file::{Node, StoredTrees};
use crate::{Error, Result};

/// One for each mass history. They are told apart by the colour-blind too.
const COLOURS: [RGBColor; 6] =
    [BLUE, ORANGE, RGBColor(0, 150, 110), RGBColor(190, 90, 160), RGBColor(86, 180, 233), RGBColor(70, 70, 70)];
/// More would leave no room for their discs.
const MOST_BRANCHES: usize = 60;
const LEFT_PANEL: u32 = WIDTH * 2 / 5;

pub struct TreePage<'a> {
    stored: &'a StoredTrees,
    /// The tree that is drawn, unless there is none.
    tree: Option<usize>,
}

impl<'a> TreePage<'a> {
    /// By default it draws the tree of the most massive halo.
    pub fn new(stored: &'a StoredTrees, tree: Option<usize>) -> Result<Self> {
        let count = stored.trees.len();
        if let Some(tree) = tree.filter(|&tree| tree >= count) {
            let cause = format!("there is no tree {tree} among its {count}, which are numbered from 0");
            return Err(Error::new(cause, "give --tree a lower number, or leave it out"));
        }
        Ok(Self { stored, tree: tree.or_else(|| branches::of_largest(stored, 1).first().map(|branch| branch.tree)) })
    }

    fn time(&self, node: &Node) -> f64 {
        self.stored.times[node.output]
    }

    fn time_axis(&self) -> (&'static str, Range<f64>) {
        let StoredTrees { times, redshifts, .. } = self.stored;
        let is_scale_factor =
            times.iter().zip(redshifts).all(|(time, redshift)| (time * (1.0 + redshift) - 1.0).abs() < 1e-3);
        let Range { start, end } = extent(times.iter().copied());
        let margin = if end > start { 0.04 * (end - start) } else { 0.1 };
        (if is_scale_factor { "scale factor" } else { "time" }, start - margin..end + margin)
    }

    fn histories<B: DrawingBackend<ErrorType: 'static>>(&self, area: &Area<B>) -> Drawn {
        let largest = branches::of_largest(self.stored, COLOURS.len());
        let masses = extent(largest.iter().flat_map(|branch| &branch.nodes).map(|node| node.mass.log10()));
        let masses = if largest.is_empty() { 10.0..15.0 } else { masses.start - 0.2..masses.end + 0.2 };
        let mut chart =
            axes(area, "Mass histories of the largest halos", self.time_axis(), ("log₁₀ M  [M☉/h]", masses))?;
        if largest.is_empty() {
            return note(area, "no halos");
        }
        let (width, height) = area.dim_in_pixel();
        for (place, (branch, colour)) in largest.iter().zip(COLOURS).enumerate().rev() {
            let points: Vec<_> = branch.nodes.iter().map(|node| (self.time(node), node.mass.log10())).collect();
            chart.draw_series(points.iter().map(|&point| Circle::new(point, 7, colour.filled())))?;
            chart.draw_series([PathElement::new(points, colour.stroke_width(5))])?;
            // Masses grow, which leaves the lower right corner free.
            let (x, y) = ((width - RIGHT) as i32 - 270, (height - BELOW) as i32 - 52 * (largest.len() - place) as i32);
            area.draw(&Rectangle::new([(x - 48, y - 4), (x - 14, y + 4)], colour.filled()))?;
            area.draw_text(&format!("tree {}", branch.tree), &label(34, INK, HPos::Left), (x, y))?;
        }
        Ok(())
    }

    fn merger_tree<B: DrawingBackend<ErrorType: 'static>>(&self, area: &Area<B>) -> Drawn {
        let Some(tree) = self.tree else {
            return axes(area, "Merger tree", ("", 0.0..1.0), self.time_axis()).and_then(|_| note(area, "no halos"));
        };
        let Diagram { branches, total } = Diagram::new(self.stored, tree, MOST_BRANCHES);
        let mut chart = axes(area, &format!("Tree {tree}"), ("", -1.0..branches.len() as f64), self.time_axis())?;
        for (place, branch) in branches.iter().enumerate() {
            chart.draw_series([PathElement::new(self.line(place, branch), GREY.stroke_width(3))])?;
        }

        // As in the box, a disc's radius goes as the cube root of the mass.
        let masses = extent(branches.iter().flat_map(|branch| &branch.nodes).map(|node| node.mass));
        let largest_radius = (1100.0 / branches.len().max(self.stored.times.len()) as f64).clamp(14.0, 40.0);
        for (place, branch) in branches.iter().enumerate() {
            chart.draw_series(branch.nodes.iter().map(|node| {
                let radius = (largest_radius * (node.mass / masses.end).cbrt()).round().max(4.0) as i32;
                let colour = if node.is_central { BLUE } else { ORANGE };
                Circle::new((place as f64, self.time(node)), radius, colour.filled())
            }))?;
        }

        let shown = match total {
            1 => "1 branch".to_owned(),
            _ if total == branches.len() => format!("{total} branches"),
            _ => format!("the {} most massive of {} branches", branches.len(), count(total)),
        };
        let caption = format!("{shown}; discs from log₁₀ M = {:.1} to {:.1}", masses.start.log10(), masses.end.log10());
        let below_frame = (middle(area).0, (area.dim_in_pixel().1 - BELOW) as i32 + 85);
        area.draw_text(&caption, &label(38, INK, HPos::Center), below_frame)?;
        if self.stored.of_groups { Ok(()) } else { key(area, &[("central", BLUE), ("satellite", ORANGE)]) }
    }

    /// Up the branch, and over to the node that it merges into.
    fn line(&self, place: usize, branch: &Branch) -> Vec<(f64, f64)> {
        let ends = [&branch.nodes[branch.nodes.len() - 1], &branch.nodes[0]];
        let mut line: Vec<_> = ends.iter().map(|node| (place as f64, self.time(node))).collect();
        line.extend(branch.merger.map(|(parent, output)| (parent as f64, self.stored.times[output])));
        line.dedup();
        line
    }
}

impl Page for TreePage<'_> {
    fn facts(&self) -> Vec<String> {
        let StoredTrees { trees, redshifts, of_groups, .. } = self.stored;
        let [first, last] = [redshifts[0], redshifts[redshifts.len() - 1]].map(|redshift| rounded(redshift, 3));
        vec![
            counted(trees.len(), "tree"),
            counted(self.stored.rows(), if *of_groups { "FoF group" } else { "subhalo" }),
            format!("{} from z = {first} to {last}", counted(redshifts.len(), "output")),
        ]
    }

    fn draw_panels<B: DrawingBackend<ErrorType: 'static>>(&self, body: &Area<B>) -> Drawn {
        let (left, right) = body.split_horizontally(LEFT_PANEL);
        self.histories(&left)?;
        self.merger_tree(&right)
    }
}

/// From the least value to the greatest.
fn extent(values: impl Iterator<Item = f64>) -> Range<f64> {
    values.fold(f64::INFINITY..f64::NEG_INFINITY, |so_far, value| so_far.start.min(value)..so_far.end.max(value))
}
