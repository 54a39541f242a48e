//! Type, colours and axes, in the doubled pixels that the page is drawn in.

use std::ops::Range;

use plotters::coord::Shift;
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

pub type Drawn<T = ()> = Result<T, Box<dyn std::error::Error>>;
pub type Area<B> = DrawingArea<B, Shift>;
pub type Chart<'a, B> = ChartContext<'a, B, Cartesian2d<RangedCoordf64, RangedCoordf64>>;

/// A PNG uses the embedded font. An SVG passes this list to its viewer.
const FONT: &str = "DejaVu Sans, Verdana, sans-serif";

pub const INK: RGBColor = RGBColor(34, 38, 46);
pub const GREY: RGBColor = RGBColor(104, 110, 122);
const GRID: RGBColor = RGBColor(232, 234, 238);
pub const BLUE: RGBColor = RGBColor(38, 100, 172);
pub const ORANGE: RGBColor = RGBColor(222, 118, 32);

/// The room round a panel's frame.
pub const ABOVE: u32 = 90;
pub const BELOW: u32 = 140;
pub const LEFT: u32 = 190;
pub const RIGHT: u32 = 70;

pub fn load_font() -> Drawn {
    plotters::style::register_font(FONT, FontStyle::Normal, dejavu::sans::regular())
        .map_err(|_| "the embedded font does not load".into())
}

pub fn font(size: u32, colour: RGBColor) -> TextStyle<'static> {
    (FONT, size).into_font().color(&colour)
}

/// For text that is placed by its middle height.
pub fn label(size: u32, colour: RGBColor, side: HPos) -> TextStyle<'static> {
    font(size, colour).pos(Pos::new(side, VPos::Center))
}

/// From blue through purple to orange as `fraction` goes from 0 to 1.
pub fn shade(fraction: f64) -> RGBColor {
    const STOPS: [[f64; 3]; 3] = [[58.0, 122.0, 190.0], [150.0, 62.0, 140.0], [240.0, 134.0, 30.0]];
    let place = 2.0 * fraction.clamp(0.0, 1.0);
    let stop = usize::from(place > 1.0);
    let [red, green, blue] = [0, 1, 2].map(|channel| {
        let (from, to) = (STOPS[stop][channel], STOPS[stop + 1][channel]);
        (from + (to - from) * (place - stop as f64)) as u8
    });
    RGBColor(red, green, blue)
}

/// A whole number with its thousands marked.
pub fn count(number: usize) -> String {
    indicatif::HumanCount(number as u64).to_string()
}

/// Such as "1 halo" or "1,200 halos".
pub fn counted(number: usize, noun: &str) -> String {
    format!("{} {noun}{}", count(number), if number == 1 { "" } else { "s" })
}

/// A number to `digits` significant digits, with no zeros after them.
pub fn rounded(value: f64, digits: usize) -> String {
    let value = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    // Ticks that are meant to be 0 come out of a sum, slightly off.
    if value.abs() < 1e-9 { "0".into() } else { value.to_string().replace('-', "−") }
}

/// The middle of a panel's frame.
pub fn middle<B: DrawingBackend>(area: &Area<B>) -> (i32, i32) {
    let (width, height) = area.dim_in_pixel();
    ((width + LEFT - RIGHT) as i32 / 2, (height + ABOVE - BELOW) as i32 / 2)
}

/// Draws a titled frame with its grid and labelled axes. An x axis with no label has no ticks.
pub fn axes<'a, B: DrawingBackend<ErrorType: 'static>>(
    area: &'a Area<B>,
    title: &str,
    (x_label, x): (&str, Range<f64>),
    (y_label, y): (&str, Range<f64>),
) -> Drawn<Chart<'a, B>> {
    area.draw_text(title, &label(46, INK, HPos::Left), (LEFT as i32, ABOVE as i32 / 2))?;
    let corners = [(x.start, y.start), (x.end, y.end)];
    let mut chart = ChartBuilder::on(area)
        .margin_top(ABOVE)
        .margin_right(RIGHT)
        .x_label_area_size(BELOW)
        .y_label_area_size(LEFT)
        .build_cartesian_2d(x, y)?;
    let tick = |value: &f64| rounded(*value, 6);
    let x_ticks = if x_label.is_empty() { 0 } else { 9 };
    chart
        .configure_mesh()
        .x_labels(x_ticks)
        .y_labels(9)
        .x_label_formatter(&tick)
        .y_label_formatter(&tick)
        .max_light_lines(0)
        .bold_line_style(GRID.stroke_width(2))
        .axis_style(GREY.stroke_width(2))
        .set_all_tick_mark_size(10)
        .label_style(font(36, INK))
        .draw()?;
    chart.plotting_area().draw(&Rectangle::new(corners, GREY.stroke_width(2)))?;
    let (style, (x_middle, y_middle)) = (label(38, INK, HPos::Center), middle(area));
    area.draw_text(x_label, &style, (x_middle, (area.dim_in_pixel().1 - BELOW) as i32 + 85))?;
    area.draw_text(y_label, &style.transform(FontTransform::Rotate270), (55, y_middle))?;
    Ok(chart)
}

/// Says why a panel is empty.
pub fn note<B: DrawingBackend<ErrorType: 'static>>(area: &Area<B>, text: &str) -> Drawn {
    Ok(area.draw_text(text, &label(44, GREY, HPos::Center), middle(area))?)
}

/// Names the colours, at the right end of a panel's title line.
pub fn key<B: DrawingBackend<ErrorType: 'static>>(area: &Area<B>, entries: &[(&str, RGBColor)]) -> Drawn {
    const SWATCH: i32 = 34;
    let style = label(34, INK, HPos::Right);
    let (mut x, y) = ((area.dim_in_pixel().0 - RIGHT) as i32, ABOVE as i32 / 2);
    for &(name, colour) in entries.iter().rev() {
        area.draw_text(name, &style, (x, y))?;
        x -= area.estimate_text_size(name, &style)?.0 as i32 + 14;
        area.draw(&Rectangle::new([(x - SWATCH, y - 4), (x, y + 4)], colour.filled()))?;
        x -= SWATCH + 36;
    }
    Ok(())
}
