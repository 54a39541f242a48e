//! The cosmology that a file states, in its own group, its header or its copy of the parameter file.

use super::attributes::{first, optional};
use crate::Result;
use crate::ground::files::hdf5_io::Hdf5File;
use crate::ground::records::cosmology::{Cosmology, DarkEnergy, StatedRate};

const GROUPS: &[&str] = &["Cosmology", "Header", "Parameters", "RuntimePars"];

pub fn read(file: &Hdf5File, scale_factor: f64) -> Result<Cosmology> {
    let value = |names: &[&str]| first(file, GROUPS, names);
    let extra = |names: &[&str]| optional(file, GROUPS, names);
    let dark_matter = value(&["Omega_cdm", "Cosmology:Omega_cdm"])?;
    let parts = dark_matter.zip(value(&["Omega_b", "Cosmology:Omega_b"])?).map(|(dark, baryons)| dark + baryons);
    let w0 = extra(&["w_0", "Cosmology:w_0", "DarkEnergyConstantW"]).unwrap_or(-1.0);
    let wa = extra(&["w_a", "Cosmology:w_a"]).unwrap_or(0.0);
    let expands = value(&["ComovingIntegrationOn", "Cosmological run"])?;
    let expands = expands.or_else(|| optional(file, &["Policy"], &["cosmological integration"]));
    Ok(Cosmology {
        omega_matter: value(&["Omega0", "Omega_Matter", "Omega_m", "Cosmology:Omega_m"])?.or(parts),
        omega_lambda: value(&["OmegaLambda", "Omega_Lambda", "Omega_lambda", "Cosmology:Omega_lambda"])?,
        hubble: value(&["HubbleParam", "h", "Cosmology:h"])?,
        omega_radiation: extra(&["Omega_r", "Cosmology:Omega_r", "Omega_Radiation"]).unwrap_or(0.0),
        dark_energy: (w0 != -1.0 || wa != 0.0).then_some(DarkEnergy { w0, wa }),
        stated_rate: squared_rate(file)
            .map(|squared| StatedRate { scale_factor, squared })
            .filter(|_| scale_factor.is_finite()),
        is_static: expands == Some(0.0),
    })
}

pub fn omega_baryon(file: &Hdf5File) -> Option<f64> {
    optional(file, GROUPS, &["OmegaBaryon", "Omega_Baryon", "Omega_b", "Cosmology:Omega_b"])
}

/// (H / H₀)² at the snapshot's time. A ratio is free of the code's units and constants.
fn squared_rate(file: &Hdf5File) -> Option<f64> {
    let value = |name| optional(file, &["Cosmology"], &[name]);
    let ratio = |now, today| Some(value(now)? / value(today)?).filter(|ratio| (1e-30..1e30).contains(ratio));
    let from_rates = ratio("H [internal units]", "H0 [internal units]").map(|ratio| ratio * ratio);
    from_rates
        .or_else(|| ratio("Critical density [internal units]", "Critical density at redshift zero [internal units]"))
}
