//! Whether particle files are those that a catalogue was made from.
//!
//! Another run's files go wrong for nearly every group, so a few groups are enough to tell. The files are refused
//! if their redshift, box or particle mass differs, or more than a third of those groups fail. In GADGET-4's layout a
//! group's first member must lie near it and be its most bound; in EAGLE's it must list a particle of its `GroupNumber`.

use std::fmt::Display;
use std::path::Path;

use crate::ground::files::hdf5_io::Hdf5File;
use crate::runs::files::pieces::Pieces;
use crate::runs::members::DARK_MATTER;
use crate::runs::source::Source;
use crate::{Error, Result};

const GROUPS_TRIED: usize = 32;

/// The particle files that `piece` belongs to, whose header must agree with the catalogue's.
pub fn particle_files(source: &Source, piece: &Path) -> Result<Pieces> {
    let file = Hdf5File::open(piece)?;
    check_header(source, &file)?;
    Pieces::around(&file)
}

pub fn check_header(source: &Source, particles: &Hdf5File) -> Result<()> {
    const TOLERANCE: f64 = 1e-5;
    match particles.scalar::<f64>("Header", "Redshift")? {
        Some(redshift) if (redshift - source.redshift).abs() > TOLERANCE * (1.0 + source.redshift) => {
            let evidence = format!("it is at redshift {redshift}, and the catalogue at {}", source.redshift);
            return Err(foreign(source, particles.path(), evidence));
        }
        _ => {}
    }
    let catalogue = source.header()?;
    for (name, place) in [("BoxSize", 0), ("MassTable", DARK_MATTER)] {
        let stated = |file: &Hdf5File| {
            let values = file.attribute::<f64>("Header", name)?.unwrap_or_default();
            Ok::<_, Error>(values.get(place).copied().filter(|&value| value > 0.0))
        };
        if let Some((theirs, ours)) = stated(particles)?.zip(stated(&catalogue)?)
            && (theirs - ours).abs() > TOLERANCE * ours
        {
            return Err(foreign(
                source,
                particles.path(),
                format!("its {name} is {theirs}, and the catalogue's {ours}"),
            ));
        }
    }
    Ok(())
}

pub fn foreign(source: &Source, particles: &Path, evidence: impl Display) -> Error {
    let cause = format!("this is not the snapshot that {} was made from: {evidence}", source.path().display());
    Error::in_file(particles, cause, "keep each catalogue with the particle files that SUBFIND wrote with it")
}

/// A few of the `groups`, evenly spread and in their order.
pub fn sample<T: Copy>(groups: &[T]) -> Vec<T> {
    let count = groups.len().min(GROUPS_TRIED);
    (0..count).map(|step| groups[(2 * step + 1) * groups.len() / (2 * count)]).collect()
}

/// How many of the groups that were tried failed a test.
pub struct Verdict {
    failed: usize,
    tried: usize,
}

impl Verdict {
    pub fn of(failures: impl IntoIterator<Item = bool>) -> Self {
        let failures: Vec<_> = failures.into_iter().collect();
        Self { failed: failures.iter().filter(|&&failed| failed).count(), tried: failures.len() }
    }

    /// An odd group may fail in the right snapshot.
    pub fn is_against(&self) -> bool {
        3 * self.failed > self.tried
    }
}

impl Display for Verdict {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "{} of {} groups tried", self.failed, self.tried)
    }
}
