//! The matched fraction by mass, as text.

use std::collections::BTreeMap;
use std::fmt::{Display, Formatter, Result};

use super::{Halo, Table};
use crate::ground::text::printable;
use crate::runs::Level;

const BINS_PER_DECADE: f64 = 2.0;

pub struct Summary<'a>(pub &'a Table);

impl Display for Summary<'_> {
    fn fmt(&self, formatter: &mut Formatter<'_>) -> Result {
        let Table { columns, halos, is_track, level, .. } = self.0;
        for (number, column) in columns.iter().enumerate() {
            write!(
                formatter,
                "column {number}: {}, z = {:.3}",
                printable(&column.catalogue.to_string_lossy()),
                column.redshift
            )?;
            if number > 0 {
                let matched = halos.iter().filter_map(|halo| halo.partner(number - 1)).count();
                write!(formatter, ", {matched} matched")?;
            }
            writeln!(formatter)?;
        }
        if halos.is_empty() {
            return writeln!(formatter, "no halo is eligible");
        }

        let has_masses = halos.iter().all(|halo| halo.mass.is_some_and(|mass| mass > 0.0 && mass.is_finite()));
        let weight = |halo: &Halo| halo.mass.filter(|_| has_masses).unwrap_or(halo.size as f64);
        let mut bins = BTreeMap::<i32, Vec<&Halo>>::new();
        for halo in halos {
            bins.entry((weight(halo).log10() * BINS_PER_DECADE).floor() as i32).or_default().push(halo);
        }
        let heading = if has_masses { "log10 M [Msun/h]" } else { "log10 particles" };
        writeln!(formatter, "{heading:>16} {:>10} {:>10} {:>9}", "eligible", "matched", "fraction")?;
        for (&bin, halos) in &bins {
            let [low, high] = [bin, bin + 1].map(|edge| f64::from(edge) / BINS_PER_DECADE);
            let (range, matched) =
                (format!("{low:.1} - {high:.1}"), halos.iter().filter(|halo| halo.is_always_matched()).count());
            let percent = 100.0 * matched as f64 / halos.len() as f64;
            writeln!(formatter, "{range:>16} {:>10} {matched:>10} {percent:>8.1}%", halos.len())?;
        }

        let matched = halos.iter().filter(|halo| halo.is_always_matched());
        let matched_mass = matched.clone().fold(0.0, |sum, halo| sum + weight(halo));
        let percent = 100.0 * matched_mass / halos.iter().map(weight).sum::<f64>();
        let (count, eligible, place) = (matched.count(), halos.len(), if *is_track { "snapshot" } else { "run" });
        let noun = if *level == Level::Subhalos { "subhalos" } else { "halos" };
        writeln!(formatter, "{count} of {eligible} eligible {noun} are matched in every {place}: {percent:.1}% by mass")
    }
}
