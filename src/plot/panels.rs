//! The three panels.

use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use super::statistics::{self, MASS_BIN, RATIO_BINS, log_mass};
use super::style::{ABOVE, Area, BLUE, Drawn, GREY, INK, ORANGE, RIGHT, axes, count, label, middle, shade};
use crate::ground::records::halo::Halo;

/// More discs than this only hide one another, and make an SVG file slow to open.
const MOST_DISCS: usize = 10_000;

/// The halos seen along z, as discs whose radius goes as the cube root of the mass.
pub fn projection<B: DrawingBackend<ErrorType: 'static>>(area: &Area<B>, halos: &[&Halo], box_size: f64) -> Drawn {
    let shown = statistics::most_massive(halos, MOST_DISCS);
    let title = if shown.len() < halos.len() {
        format!("The {} most massive", count(shown.len()))
    } else {
        "Halos seen along z".to_owned()
    };
    let mut chart = axes(area, &title, ("x  [Mpc/h]", 0.0..box_size), ("y  [Mpc/h]", 0.0..box_size))?;
    let (Some(lightest), Some(heaviest)) = (shown.first(), shown.last()) else { return note(area, "no halos") };
    let (lightest, heaviest) = (log_mass(lightest), log_mass(heaviest));

    // The discs shrink as they multiply, so that they never cover more than a small part of the box.
    let relative_radius = |log_mass: f64| 10f64.powf((log_mass - heaviest) / 3.0);
    let cover: f64 = shown.iter().map(|halo| relative_radius(log_mass(halo)).powi(2)).sum();
    let largest_radius = (300.0 / cover.sqrt()).min(36.0);
    let disc = |log_mass: f64| {
        let colour = shade((log_mass - lightest) / (heaviest - lightest).max(MASS_BIN));
        ((largest_radius * relative_radius(log_mass)).round().max(2.0) as i32, colour.mix(0.75).filled())
    };
    chart.draw_series(shown.iter().map(|halo| {
        // MatchMaker's own centres can lie beyond the box.
        let [x, y, _] = halo.position.map(|coordinate| f64::from(coordinate).rem_euclid(box_size));
        let (radius, style) = disc(log_mass(halo));
        Circle::new((x, y), radius, style)
    }))?;

    let mut keys = vec![heaviest, f64::midpoint(lightest, heaviest), lightest];
    keys.dedup_by_key(|log_mass| format!("{log_mass:.1}"));
    let (mut x, y) = ((area.dim_in_pixel().0 - RIGHT) as i32, ABOVE as i32 / 2);
    for log_mass in keys {
        let (radius, style) = disc(log_mass);
        area.draw_text(&format!("{log_mass:.1}"), &label(34, INK, HPos::Right), (x, y))?;
        area.draw(&Circle::new((x - 80 - radius, y), radius, style))?;
        x -= 110 + 2 * radius;
    }
    Ok(area.draw_text("log₁₀ M [M☉/h]", &label(34, GREY, HPos::Right), (x, y))?)
}

pub fn mass_function<B: DrawingBackend<ErrorType: 'static>>(area: &Area<B>, halos: &[&Halo], box_size: f64) -> Drawn {
    let bins = statistics::mass_function(halos, box_size);
    let frame = |x, y| {
        axes(area, "Mass function, with Poisson errors", ("log₁₀ M  [M☉/h]", x), ("log₁₀ dn/dlog₁₀M  [h³/Mpc³]", y))
    };
    let (Some(first), Some(last)) = (bins.first(), bins.last()) else {
        return frame(10.0..15.0, -6.0..0.0).and_then(|_| note(area, "no halos"));
    };
    let bottom = bins.iter().map(|bin| bin.density).fold(f64::INFINITY, f64::min).log10() - 0.6;
    let top = bins.iter().map(|bin| bin.density + bin.error).fold(0.0, f64::max).log10() + 0.2;
    let mut chart = frame(first.centre - MASS_BIN..last.centre + MASS_BIN, bottom..top)?;
    for bin in &bins {
        // The bar of a single halo reaches zero, which is off the scale.
        let [low, value, high] = [-bin.error, 0.0, bin.error].map(|step| (bin.density + step).log10().max(bottom));
        chart.draw_series([PathElement::new([(bin.centre, low), (bin.centre, high)], BLUE.stroke_width(4))])?;
        chart.draw_series([Circle::new((bin.centre, value), 10, BLUE.filled())])?;
    }
    Ok(())
}

pub fn axis_ratios<B: DrawingBackend<ErrorType: 'static>>(area: &Area<B>, halos: &[&Halo]) -> Drawn {
    let histograms = statistics::axis_ratio_counts(halos);
    let shaped: u64 = histograms[0].iter().sum();
    let percent = |count: u64| 100.0 * count as f64 / shaped.max(1) as f64;
    let top = 1.1 * histograms.as_flattened().iter().map(|&count| percent(count)).fold(10.0, f64::max);
    let mut chart = axes(area, "Shapes", ("axis ratio", 0.0..1.0), ("share of halos  [%]", 0.0..top))?;
    if shaped == 0 {
        return note(area, if halos.is_empty() { "no halos" } else { "no shapes in this catalogue" });
    }
    let right = (area.dim_in_pixel().0 - RIGHT) as i32;
    let keys = [("b/a = √B", BLUE, right - 160), ("c/a = √C", ORANGE, right - 410)];
    for (counts, (name, colour, key_x)) in histograms.iter().zip(keys) {
        let edge = |bin: usize| bin as f64 / RATIO_BINS as f64;
        let tops = (0..RATIO_BINS).map(|bin| [bin, bin + 1].map(|side| (edge(side), percent(counts[bin]))));
        chart.draw_series(
            tops.clone().map(|[left, right]| Rectangle::new([left, (right.0, 0.0)], colour.mix(0.15).filled())),
        )?;
        let mut outline: Vec<_> = tops.flatten().collect();
        outline.dedup();
        chart.draw_series([PathElement::new(outline, colour.stroke_width(4))])?;
        let y = ABOVE as i32 / 2;
        area.draw(&Rectangle::new([(key_x - 46, y - 4), (key_x - 12, y + 4)], colour.filled()))?;
        area.draw_text(name, &label(34, INK, HPos::Left), (key_x, y))?;
    }
    Ok(())
}

/// Says why a panel is empty.
fn note<B: DrawingBackend<ErrorType: 'static>>(area: &Area<B>, text: &str) -> Drawn {
    Ok(area.draw_text(text, &label(44, GREY, HPos::Center), middle(area))?)
}
