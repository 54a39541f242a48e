//! The page: a heading, the box on the left, and two graphs on the right.

use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use super::style::{ABOVE, Area, BELOW, Drawn, GREY, INK, LEFT, RIGHT, count, label, rounded};
use super::{panels, statistics};
use crate::catalogue::Catalogue;
use crate::ground::records::halo::Halo;

pub const WIDTH: u32 = 3000;
pub const HEIGHT: u32 = 1860;
const HEADING: u32 = 190;
const FOOT: u32 = 30;

/// The most characters of a file name that are sure to fit.
const LONGEST_TITLE: usize = 70;

pub struct Page<'a> {
    title: String,
    summary: String,
    halos: Vec<&'a Halo>,
    box_size: f64,
}

impl<'a> Page<'a> {
    pub fn new(title: &str, catalogue: &'a Catalogue) -> Self {
        let halos: Vec<&Halo> = catalogue.halos.iter().filter(|halo| statistics::is_drawable(halo)).collect();
        let left_out = catalogue.halos.len() - halos.len();
        if left_out > 0 {
            log::warn!("halos left out for want of a valid mass or position: {left_out}");
        }
        let box_size = catalogue.box_size.unwrap_or_else(|| statistics::estimate_box_size(&halos));

        let mut facts = vec![format!("{} halo{}", count(halos.len()), if halos.len() == 1 { "" } else { "s" })];
        if catalogue.box_size.is_some() {
            facts.push(format!("box of {} Mpc/h", rounded(box_size, 5)));
        } else if !halos.is_empty() {
            facts.push(format!("box of about {} Mpc/h, estimated from their positions", rounded(box_size, 2)));
        }
        facts.extend(catalogue.redshift.map(|redshift| format!("z = {}", rounded(redshift, 3))));
        Self { title: printable(title), summary: facts.join("  ·  "), halos, box_size }
    }

    pub fn draw<B: DrawingBackend<ErrorType: 'static>>(&self, page: Area<B>) -> Drawn {
        page.fill(&WHITE)?;
        page.draw_text(&self.title, &label(64, INK, HPos::Left), (LEFT as i32, 75))?;
        page.draw_text(&self.summary, &label(40, GREY, HPos::Left), (LEFT as i32, 145))?;
        let height = HEIGHT - HEADING - FOOT;
        let side_of_box = height - ABOVE - BELOW;
        let (left, right) = page.margin(HEADING, FOOT, 0, 0).split_horizontally(LEFT + side_of_box + RIGHT);
        let (upper, lower) = right.split_vertically(height / 2);
        panels::projection(&left, &self.halos, self.box_size)?;
        panels::mass_function(&upper, &self.halos, self.box_size)?;
        panels::axis_ratios(&lower, &self.halos)?;
        Ok(page.present()?)
    }
}

/// Shortens a name, and replaces the characters that XML forbids even when escaped.
fn printable(name: &str) -> String {
    let forbidden = |character: char| character.is_control() || matches!(character, '\u{fffe}' | '\u{ffff}');
    let shown: String = name.chars().take(LONGEST_TITLE).collect();
    let ending = if shown.len() < name.len() { "…" } else { "" };
    shown.replace(forbidden, "\u{fffd}") + ending
}
