//! The numbers that the plot shows.

use crate::ground::records::halo::Halo;

/// The width of a mass bin in log₁₀ M.
pub const MASS_BIN: f64 = 0.2;
/// Bins of axis ratio between 0 and 1.
pub const RATIO_BINS: usize = 20;

/// Whether a halo has a place on the page. Every halo of an undamaged catalogue does.
pub fn is_drawable(halo: &Halo) -> bool {
    halo.mass.is_normal() && halo.mass > 0.0 && halo.position.iter().all(|coordinate| coordinate.is_finite())
}

pub fn log_mass(halo: &Halo) -> f64 {
    f64::from(halo.mass).log10()
}

/// One point of the mass function.
#[derive(Debug, PartialEq)]
pub struct MassBin {
    /// log₁₀ M at the middle of the bin.
    pub centre: f64,
    /// dn / dlog₁₀ M in (h/Mpc)³.
    pub density: f64,
    /// Its Poisson error.
    pub error: f64,
}

/// The bins that hold halos. The first starts at the lightest halo, so that the mass limit does not cut into it.
pub fn mass_function(log_masses: &[f64], volume: f64) -> Vec<MassBin> {
    let lightest = log_masses.iter().copied().fold(f64::INFINITY, f64::min);
    let mut counts = Vec::new();
    for log_mass in log_masses {
        let bin = ((log_mass - lightest) / MASS_BIN) as usize;
        counts.resize(counts.len().max(bin + 1), 0.0);
        counts[bin] += 1.0;
    }
    let per_halo = 1.0 / (MASS_BIN * volume);
    let point = |(bin, count): (usize, f64)| MassBin {
        centre: lightest + (bin as f64 + 0.5) * MASS_BIN,
        density: count * per_halo,
        error: count.sqrt() * per_halo,
    };
    counts.into_iter().enumerate().filter(|&(_, count)| count > 0.0).map(point).collect()
}

/// Histograms of b/a and c/a, over the halos that have a shape.
pub fn axis_ratio_counts(halos: &[&Halo]) -> [[u64; RATIO_BINS]; 2] {
    let mut counts = [[0; RATIO_BINS]; 2];
    for halo in halos.iter().filter(|halo| halo.axes[0] != [0.0; 3]) {
        for (counts, eigenvalue_ratio) in counts.iter_mut().zip(halo.eigenvalue_ratios) {
            // An eigenvalue goes as the square of its axis.
            let bin = (eigenvalue_ratio.sqrt() * RATIO_BINS as f32) as usize;
            counts[bin.min(RATIO_BINS - 1)] += 1;
        }
    }
    counts
}

/// At most `limit` halos, the lightest first.
pub fn most_massive<'a>(halos: &[&'a Halo], limit: usize) -> Vec<&'a Halo> {
    let mut chosen = halos.to_vec();
    if chosen.len() > limit {
        chosen.select_nth_unstable_by(limit, |one, other| other.mass.total_cmp(&one.mass));
        chosen.truncate(limit);
    }
    chosen.sort_by(|one, other| one.mass.total_cmp(&other.mass));
    chosen
}

#[cfg(test)]
mod tests {
    use super::*;

    fn of_mass(mass: f32) -> Halo {
        Halo { mass, ..Halo::default() }
    }

    #[test]
    fn the_mass_function_counts_halos_per_volume_and_dex() {
        let halos = [3e13, 1.5e12, 1.2e12, 1e12, 1e12].map(of_mass);
        let bins = mass_function(&halos.each_ref().map(log_mass), 1000.0);
        let found: Vec<f64> = bins.iter().flat_map(|bin| [bin.centre, bin.density, bin.error]).collect();
        // Four halos and one, each in 0.2 dex of 1000 (Mpc/h)³.
        let expected = [12.1, 0.02, 0.01, 13.5, 0.005, 0.005];
        assert_eq!(found.len(), expected.len());
        assert!(found.iter().zip(expected).all(|(found, expected)| (found - expected).abs() < 1e-6), "{found:?}");
    }

    #[test]
    fn axis_ratios_are_square_roots_and_shapeless_halos_are_left_out() {
        let shaped = |eigenvalue_ratios| Halo { eigenvalue_ratios, axes: [[1.0, 0.0, 0.0]; 3], ..Halo::default() };
        let halos = [shaped([0.72 * 0.72, 0.33 * 0.33]), shaped([1.0, 1.0]), Halo::default()];
        let filled = |counts: [u64; RATIO_BINS]| (0..RATIO_BINS).filter(|&bin| counts[bin] > 0).collect::<Vec<_>>();
        assert_eq!(axis_ratio_counts(&halos.each_ref()).map(filled), [[14, 19], [6, 19]]);
    }

    #[test]
    fn the_most_massive_are_chosen_from_any_order() {
        let halos = [2.0, 5.0, 1.0, 4.0, 3.0].map(of_mass);
        assert_eq!(most_massive(&halos.each_ref(), 2), [&of_mass(4.0), &of_mass(5.0)]);
    }
}
