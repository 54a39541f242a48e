//! The background cosmology of a snapshot.

use serde::{Deserialize, Serialize};

/// Today's critical density in 10¹⁰ Msun/h per (Mpc/h)³.
pub const CRITICAL_DENSITY: f64 = 27.753_662_7;

/// Newton's constant in (km/s)² Mpc per 10¹⁰ Msun.
pub const GRAVITY: f64 = 43.009_17;

/// The present-day parameters that a file or an option gave.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Cosmology {
    /// Ωm, baryons included.
    pub omega_matter: Option<f64>,
    /// ΩΛ.
    pub omega_lambda: Option<f64>,
    /// H₀ in units of 100 km/s/Mpc.
    pub hubble: Option<f64>,
}

impl Cosmology {
    /// The comoving densities that define Crit200, Crit500, Mean200 and TopHat200, in the unit of
    /// [`CRITICAL_DENSITY`]. With no ΩΛ the universe is flat. `None` with no Ωm, or with no expansion at that time.
    pub fn overdensities(&self, scale_factor: f64) -> Option<[f64; 4]> {
        let matter = self.omega_matter.filter(|&matter| matter > 0.0)?;
        let lambda = self.omega_lambda.unwrap_or(1.0 - matter);
        // (H / H₀)² a³
        let critical = matter + (1.0 - matter - lambda) * scale_factor + lambda * scale_factor.powi(3);
        // Bryan and Norman's (1998) fit to spherical collapse in a flat universe.
        let x = matter / critical - 1.0;
        let top_hat = 18.0 * std::f64::consts::PI.powi(2) + 82.0 * x - 39.0 * x * x;
        let densities = [200.0 * critical, 500.0 * critical, 200.0 * matter, top_hat * critical];
        densities.iter().all(|&density| density > 0.0).then(|| densities.map(|density| density * CRITICAL_DENSITY))
    }
}
