//! What every page has: its size, and a heading.

use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use super::style::{Area, Drawn, GREY, INK, LEFT, label};

pub const WIDTH: u32 = 3000;
pub const HEIGHT: u32 = 1860;
const HEADING: u32 = 190;
const FOOT: u32 = 30;
/// The height that is left for panels.
pub const BODY: u32 = HEIGHT - HEADING - FOOT;

/// The most characters of a file name that are sure to fit.
const LONGEST_TITLE: usize = 70;

pub trait Page {
    /// A few words each, for the line under the title.
    fn facts(&self) -> Vec<String>;

    fn draw_panels<B: DrawingBackend<ErrorType: 'static>>(&self, body: &Area<B>) -> Drawn;

    fn draw<B: DrawingBackend<ErrorType: 'static>>(&self, title: &str, page: Area<B>) -> Drawn {
        page.fill(&WHITE)?;
        page.draw_text(&printable(title), &label(64, INK, HPos::Left), (LEFT as i32, 75))?;
        page.draw_text(&self.facts().join("  ·  "), &label(40, GREY, HPos::Left), (LEFT as i32, 145))?;
        self.draw_panels(&page.margin(HEADING, FOOT, 0, 0))?;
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
