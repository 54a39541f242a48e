//! The background cosmology of a snapshot.

use serde::{Deserialize, Serialize};

/// Today's critical density in 10¹⁰ Msun/h per (Mpc/h)³.
pub const CRITICAL_DENSITY: f64 = 27.753_662_7;

/// For a guess about a file that does not state Ωm.
pub const USUAL_OMEGA_MATTER: f64 = 0.3;

/// No simulated box is wider than this in Mpc/h, and hardly any cosmological one is narrower than that in kpc/h.
pub const WIDEST_BOX_IN_MPC: f64 = 20_000.0;
pub const NARROWEST_BOX_IN_KPC: f64 = 1000.0;

/// Newton's constant in (km/s)² Mpc per 10¹⁰ Msun.
pub const GRAVITY: f64 = 43.009_17;

/// What a file or an option gave. The densities are today's.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Cosmology {
    /// Ωm, baryons included.
    pub omega_matter: Option<f64>,
    /// ΩΛ, or the density of whatever dark energy there is. Without it the universe is flat.
    pub omega_lambda: Option<f64>,
    /// H₀ in units of 100 km/s/Mpc.
    pub hubble: Option<f64>,
    pub omega_radiation: f64,
    /// `None` for a cosmological constant.
    pub dark_energy: Option<DarkEnergy>,
    /// The simulation's own rate. It wins over the parameters, since it has all that they leave out, such as neutrinos.
    pub stated_rate: Option<StatedRate>,
    /// Whether the run is marked as not expanding.
    pub is_static: bool,
}

/// The equation of state w(a) = w₀ + wₐ (1 − a).
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct DarkEnergy {
    pub w0: f64,
    pub wa: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct StatedRate {
    pub scale_factor: f64,
    /// (H / H₀)² at that time.
    pub squared: f64,
}

impl Cosmology {
    /// Of all matter, in the unit of [`CRITICAL_DENSITY`]. `None` with no Ωm, or with no expansion.
    pub fn mean_density(&self) -> Option<f64> {
        Some(self.omega_matter.filter(|_| !self.is_static)? * CRITICAL_DENSITY)
    }

    /// H in km/s per physical Mpc/h. `None` with no Ωm, or with no expansion.
    pub fn hubble_rate(&self, scale_factor: f64) -> Option<f64> {
        let critical = self.comoving_critical(scale_factor).filter(|_| !self.is_static)?;
        Some(100.0 * (critical / scale_factor.powi(3)).sqrt())
    }

    /// The comoving densities that define Crit200, Crit500, Mean200 and TopHat200, in the unit of
    /// [`CRITICAL_DENSITY`]. `None` with no Ωm, or with no expansion at that time.
    pub fn overdensities(&self, scale_factor: f64) -> Option<[f64; 4]> {
        let (matter, critical) = (self.omega_matter?, self.comoving_critical(scale_factor)?);
        // Bryan and Norman's (1998) fit to spherical collapse in a flat universe.
        let x = matter / critical - 1.0;
        let top_hat = 18.0 * std::f64::consts::PI.powi(2) + 82.0 * x - 39.0 * x * x;
        let densities = [200.0 * critical, 500.0 * critical, 200.0 * matter, top_hat * critical];
        densities.iter().all(|&density| density > 0.0).then(|| densities.map(|density| density * CRITICAL_DENSITY))
    }

    /// (H / H₀)² a³.
    fn comoving_critical(&self, a: f64) -> Option<f64> {
        let matter = self.omega_matter.filter(|&matter| matter > 0.0)?;
        if let Some(rate) = self.stated_rate.filter(|rate| (rate.scale_factor / a - 1.0).abs() < 1e-6) {
            return Some(rate.squared * a.powi(3));
        }
        let radiation = self.omega_radiation;
        let lambda = self.omega_lambda.unwrap_or(1.0 - matter - radiation);
        let curvature = 1.0 - matter - lambda - radiation;
        let growth = |DarkEnergy { w0, wa }| a.powf(-3.0 * (1.0 + w0 + wa)) * (3.0 * wa * (a - 1.0)).exp();
        let dark_energy = lambda * self.dark_energy.map_or(1.0, growth);
        Some(matter + curvature * a + dark_energy * a.powi(3) + radiation / a).filter(|&x| x > 0.0 && x.is_finite())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_hubble_rate_is_astropys() {
        let flat = Cosmology { omega_matter: Some(0.3), ..Cosmology::default() };
        let dark_energy = Some(DarkEnergy { w0: -0.8, wa: 0.4 });
        let curved = Cosmology { omega_lambda: Some(0.6), dark_energy, ..flat };
        // FlatLambdaCDM(100, 0.3).H(1) and w0waCDM(100, 0.3, 0.6, w0=-0.8, wa=0.4).H(1)
        for (cosmology, expected) in [(flat, 176.068_168_617), (curved, 198.661_618_575)] {
            assert!((cosmology.hubble_rate(0.5).unwrap() / expected - 1.0).abs() < 1e-9);
        }
    }

    #[test]
    fn a_stated_rate_holds_at_its_own_time_only() {
        let stated_rate = Some(StatedRate { scale_factor: 0.5, squared: 4.0 });
        let cosmology = Cosmology { omega_matter: Some(0.3), stated_rate, ..Cosmology::default() };
        assert_eq!([0.5, 1.0].map(|a| cosmology.hubble_rate(a)), [Some(200.0), Some(100.0)]);
        assert_eq!(cosmology.overdensities(0.5).unwrap()[0], 100.0 * CRITICAL_DENSITY);
        assert_eq!(Cosmology { is_static: true, ..cosmology }.hubble_rate(0.5), None);
    }
}
