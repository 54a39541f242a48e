//! The gravitational softening that a file records for each type, in the unit of its positions.

use super::attributes::optional;
use super::code::Code;
use super::units;
use crate::ground::files::hdf5_io::Hdf5File;
use crate::ground::records::particles::TYPE_COUNT;
use crate::snapshot::stored::stated::Softening;

pub fn read(file: &Hdf5File, code: Code) -> [Option<Softening>; TYPE_COUNT] {
    std::array::from_fn(|kind| match code {
        Code::Gadget4 => by_class(file, kind, "Class"),
        Code::Arepo => by_class(file, kind, "Type"),
        Code::Gadget | Code::Eagle => by_name(file, kind),
        Code::Gizmo => gizmo(file, kind),
        Code::Swift => swift(file, kind),
        Code::Pkdgrav => None,
    })
}

fn pair(file: &Hdf5File, groups: &[&str], comoving: &str, most_physical: &str) -> Option<Softening> {
    let value = |name| optional(file, groups, &[name]);
    Some(Softening { comoving: value(comoving)?, most_physical: value(most_physical) })
}

/// Each type names one of a few numbered softenings. `word` is what the code calls them.
fn by_class(file: &Hdf5File, kind: usize, word: &str) -> Option<Softening> {
    let class = optional(file, &["Parameters"], &[&format!("Softening{word}OfPartType{kind}")])?;
    pair(file, &["Parameters"], &format!("SofteningComoving{word}{class}"), &format!("SofteningMaxPhys{word}{class}"))
}

fn by_name(file: &Hdf5File, kind: usize) -> Option<Softening> {
    let name = ["Gas", "Halo", "Disk", "Bulge", "Stars", "Bndry"].get(kind)?;
    pair(file, &["RuntimePars", "Parameters"], &format!("Softening{name}"), &format!("Softening{name}MaxPhys"))
}

/// GIZMO gives the comoving radius of the kernel at this time.
fn gizmo(file: &Hdf5File, kind: usize) -> Option<Softening> {
    // That radius over the Plummer length, which is the depth of the kernel's potential, for kernels 1 to 7.
    const RATIOS: [f64; 7] = [2.0, 2.5, 2.8, 8393.0 / 2688.0, 956.0 / 280.0, 3.0, 55.0 / 16.0];
    let kernel = optional(file, &["Header"], &["Kernel_Function_ID"]).unwrap_or(3.0) as usize;
    let radii = file.attribute::<f64>("Header", "Fixed_ForceSoftening_Keplerian_Kernel_Extent").ok()??;
    Some(Softening { comoving: radii.get(kind)? / RATIOS.get(kernel.checked_sub(1)?)?, most_physical: None })
}

fn swift(file: &Hdf5File, kind: usize) -> Option<Softening> {
    let name = match kind {
        1 => "DM",
        // Each background particle has its own.
        2 => return None,
        6 => "neutrino",
        _ => "baryon",
    };
    // The first name does have two spaces.
    let comoving = format!("Comoving {name} softening length (Plummer equivalent)  [internal units]");
    let most_physical = format!("Maximal physical {name} softening length (Plummer equivalent) [internal units]");
    let internal = pair(file, &["GravityScheme"], &comoving, &most_physical)?;
    let unit = units::swift_internal_length(file);
    Some(Softening {
        comoving: internal.comoving * unit,
        most_physical: internal.most_physical.map(|most| most * unit),
    })
}
