//! The three panels of a catalogue's page.

use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use super::region::Region;
use super::statistics::{self, MASS_BIN, RATIO_BINS, log_mass};
use super::style::{ABOVE, Area, BLUE, Drawn, GREY, INK, ORANGE, RIGHT, axes, count, key, label, note, shade};
use crate::ground::records::halo::Halo;

/// More discs than this only hide one another, and make an SVG file slow to open.
const MOST_DISCS: usize = 10_000;

/// The halos seen along z, as discs whose radius goes as the cube root of the mass.
pub fn projection<B: DrawingBackend<ErrorType: 'static>>(area: &Area<B>, halos: &[&Halo], region: &Region) -> Drawn {
    let shown = statistics::most_massive(halos, MOST_DISCS);
    let title = if shown.len() < halos.len() {
        format!("The {} most massive", count(shown.len()))
    } else {
        "Halos seen along z".to_owned()
    };
    let mut chart = axes(area, &title, ("x  [Mpc/h]", region.range(0)), ("y  [Mpc/h]", region.range(1)))?;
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
        let (radius, style) = disc(log_mass(halo));
        Circle::new(region.place(halo), radius, style)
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

/// Of the groups and of any subhalos, each as log₁₀ M. With no volume it counts them.
pub fn mass_function<B: DrawingBackend<ErrorType: 'static>>(
    area: &Area<B>,
    groups: &[f64],
    subhalos: Option<&[f64]>,
    volume: Option<f64>,
) -> Drawn {
    let [group_bins, subhalo_bins] =
        [groups, subhalos.unwrap_or_default()].map(|masses| statistics::mass_function(masses, volume.unwrap_or(1.0)));
    let title = if subhalos.is_some() { "Mass functions" } else { "Mass function, with Poisson errors" };
    let y_label = if volume.is_some() { "log₁₀ dn/dlog₁₀M  [h³/Mpc³]" } else { "log₁₀ dN/dlog₁₀M" };
    let frame = |x, y| axes(area, title, ("log₁₀ M  [M☉/h]", x), (y_label, y));
    if group_bins.is_empty() {
        return frame(10.0..15.0, -6.0..0.0).and_then(|_| note(area, "no halos"));
    }
    let all = || group_bins.iter().chain(&subhalo_bins);
    let lightest = all().map(|bin| bin.centre).fold(f64::INFINITY, f64::min);
    let heaviest = all().map(|bin| bin.centre).fold(f64::NEG_INFINITY, f64::max);
    let bottom = all().map(|bin| bin.density).fold(f64::INFINITY, f64::min).log10() - 0.6;
    let top = all().map(|bin| bin.density + bin.error).fold(0.0, f64::max).log10() + 0.2;
    let mut chart = frame(lightest - MASS_BIN..heaviest + MASS_BIN, bottom..top)?;
    // The smaller discs go on top, so that both show where the bins coincide.
    for (bins, colour, radius) in [(&group_bins, BLUE, 10), (&subhalo_bins, ORANGE, 7)] {
        for bin in bins {
            // The bar of a single halo reaches zero, which is off the scale.
            let [low, value, high] = [-bin.error, 0.0, bin.error].map(|step| (bin.density + step).log10().max(bottom));
            chart.draw_series([PathElement::new([(bin.centre, low), (bin.centre, high)], colour.stroke_width(4))])?;
            chart.draw_series([Circle::new((bin.centre, value), radius, colour.filled())])?;
        }
    }
    if subhalos.is_some() {
        key(area, &[("FoF groups", BLUE), ("subhalos", ORANGE)])?;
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
    let keys = [("b/a = √B", BLUE), ("c/a = √C", ORANGE)];
    for (counts, (_, colour)) in histograms.iter().zip(keys) {
        let edge = |bin: usize| bin as f64 / RATIO_BINS as f64;
        let tops = (0..RATIO_BINS).map(|bin| [bin, bin + 1].map(|side| (edge(side), percent(counts[bin]))));
        chart.draw_series(
            tops.clone().map(|[left, right]| Rectangle::new([left, (right.0, 0.0)], colour.mix(0.15).filled())),
        )?;
        let mut outline: Vec<_> = tops.flatten().collect();
        outline.dedup();
        chart.draw_series([PathElement::new(outline, colour.stroke_width(4))])?;
    }
    key(area, &keys)
}
