//! The concentration of an NFW profile, from the mean radius of its mass.

const LEAST: f64 = 1.0;
const MOST: f64 = 1000.0;

/// In virial radii.
fn mean_radius_of(concentration: f64) -> f64 {
    let (logarithm, ratio) = ((1.0 + concentration).ln(), concentration / (1.0 + concentration));
    (concentration - 2.0 * logarithm + ratio) / (concentration * (logarithm - ratio))
}

/// `mean_radius` is in virial radii. The result is 0 if it would be outside 1 to 1,000.
pub fn concentration(mean_radius: f64) -> f64 {
    // The reciprocal of the mean radius is nearly linear in ln c, so the secant method takes about five steps.
    let excess = |c: f64| 1.0 / mean_radius_of(c) - 1.0 / mean_radius;
    let [mut old, mut new] = [MOST, LEAST].map(|c| (c.ln(), excess(c)));
    if !(new.1 <= 0.0 && old.1 >= 0.0) {
        return 0.0;
    }
    for _ in 0..24 {
        let change = new.1 * (new.0 - old.0) / (new.1 - old.1);
        let logarithm = (new.0 - change).clamp(LEAST.ln(), MOST.ln());
        if change.abs() < 1e-6 {
            return logarithm.exp();
        }
        (old, new) = (new, (logarithm, excess(logarithm.exp())));
    }
    new.0.exp()
}

#[test]
fn the_concentration_is_that_of_a_profile_summed_in_thin_shells() {
    for wanted in [1.001, 1.5, 4.0, 10.0, 37.0, 200.0, 999.0] {
        let radii = (0..200_000).map(|shell| (f64::from(shell) + 0.5) / 200_000.0);
        let mass = |radius: f64| radius / (1.0 + wanted * radius).powi(2);
        let mean = radii.clone().map(|radius| radius * mass(radius)).sum::<f64>() / radii.map(mass).sum::<f64>();
        assert!((concentration(mean) / wanted - 1.0).abs() < 1e-5, "{wanted}: {}", concentration(mean));
    }
    assert_eq!([0.0, 0.1, 0.7, f64::NAN].map(concentration), [0.0; 4]);
}
