//! `matchmaker info`: what a snapshot holds, and what a run on it needs.

use std::fmt::Write as _;
use std::io::{ErrorKind, Write as _};
use std::path::{Path, PathBuf};

use crate::backend::cuda;
use crate::ground::records::particles::TYPE_COUNT;
use crate::ground::text::printable;
use crate::params::ReadingFlags;
use crate::pipeline::{ByRole, Detail, Need};
use crate::snapshot::{Boundary, Snapshot};
use crate::{Error, Result};

/// Show what is detected in a snapshot, and the memory that a run needs
#[derive(clap::Args)]
#[command(after_help = "Examples:
  matchmaker info output/snapdir_099
  matchmaker info ics.dat --box-size 50000 --length-unit kpc/h")]
pub struct Arguments {
    /// A file, any piece of a split snapshot, the pieces' stem, or their folder
    snapshot: PathBuf,
    #[command(flatten)]
    reading: ReadingFlags,
}

impl Arguments {
    pub fn run(self) -> Result<()> {
        let options = self.reading.options()?;
        let snapshot = Snapshot::inspect(&self.snapshot.into(), &options, &[])?;
        let mut report = String::new();
        for (name, value) in facts(&snapshot, options.boundary)
            .into_iter()
            .chain(particles(&snapshot))
            .chain(snapshot.notes().iter().map(|note| ("note".to_owned(), note.clone())))
            .chain(needs(&snapshot, options.boundary))
        {
            writeln!(report, "{name:<16}{}", printable(&value)).expect("writing to a string cannot fail");
        }
        match std::io::stdout().write_all(report.as_bytes()) {
            Err(error) if error.kind() != ErrorKind::BrokenPipe => {
                Err(Error::io(Path::new("standard output"), "write the report", &error))
            }
            _ => Ok(()),
        }
    }
}

type Line = (String, String);

fn facts(snapshot: &Snapshot, boundary: Boundary) -> [Line; 6] {
    let header = snapshot.header();
    let known = |value: Option<f64>| value.map_or("unknown".to_owned(), |value| (value as f32).to_string());
    let [matter, lambda, h] =
        [header.cosmology.omega_matter, header.cosmology.omega_lambda, header.cosmology.hubble].map(known);
    let dark_energy =
        header.cosmology.dark_energy.map_or(String::new(), |state| format!(", w0 {}, wa {}", state.w0, state.wa));
    let extent = match boundary {
        Boundary::Periodic => format!("{} Mpc/h", header.box_size as f32),
        Boundary::Open => "open: the particles give the extent".to_owned(),
    };
    [
        ("snapshot", snapshot.path().display().to_string()),
        ("format", snapshot.format().to_owned()),
        ("units", snapshot.units()),
        ("box", extent),
        ("epoch", format!("a = {:.6}, z = {:.6}", header.scale_factor, header.redshift)),
        ("cosmology", format!("Omega_m {matter}, Omega_Lambda {lambda}, h {h}{dark_energy}")),
    ]
    .map(|(name, value)| (name.to_owned(), value))
}

fn particles(snapshot: &Snapshot) -> impl Iterator<Item = Line> {
    let (counts, softenings) = (snapshot.header().counts, snapshot.header().softenings);
    (0..TYPE_COUNT).filter(move |&kind| counts[kind] > 0).map(move |kind| {
        let masses = match (snapshot.require(kind), snapshot.common_mass(kind)) {
            (Err(error), _) => format!("that cannot be linked ({error})"),
            (Ok(()), Some(mass)) => format!("of {:.5e} Msun/h", mass * 1e10),
            (Ok(()), None) => "with individual masses".to_owned(),
        };
        let ids = if snapshot.has_ids(&[kind]) { "" } else { ", no IDs" };
        let softening = softenings[kind].map_or(String::new(), |length| format!(", softening {} Mpc/h", length as f32));
        (format!("type {kind}"), format!("{} particles {masses}{ids}{softening}", counts[kind]))
    })
}

fn needs(snapshot: &Snapshot, boundary: Boundary) -> Vec<Line> {
    let header = snapshot.header();
    let all: u64 = (0..TYPE_COUNT).filter(|&kind| snapshot.has_mass(kind)).map(|kind| header.counts[kind]).sum();
    let (linked, which) = if header.counts[1] > 0 { (header.counts[1], "type 1") } else { (all, "all types") };
    if linked == 0 {
        return Vec::new();
    }
    let spacing = header.box_size / (linked as f64).cbrt();
    let size = |bytes: u64| indicatif::DecimalBytes(bytes).to_string();
    let alone = ByRole { linked, attached: 0, bystanders: all.saturating_sub(linked) };
    let need = |particles, detail, ranks| Need::of(particles, detail, ranks).likely;
    let by_detail = |particles| {
        let [plain, full, with_subhalos] =
            [Detail::Halos, Detail::Structure, Detail::Subhalos].map(|detail| size(need(particles, detail, 1)));
        format!("about {plain}, {full} with --format hdf5, or {with_subhalos} with --subhalos too")
    };
    let of_a_rank = size(need(alone, Detail::Halos, 3) - need(alone, Detail::Halos, 2));
    let spacing = ("mean spacing".to_owned(), format!("{} Mpc/h for {which}", spacing as f32));
    let mut lines = Vec::from_iter((boundary == Boundary::Periodic).then_some(spacing));
    lines.push(("memory".to_owned(), format!("{}, to link {which}", by_detail(alone))));
    if alone.bystanders > 0 {
        let attaching = ByRole { linked, attached: alone.bystanders, bystanders: 0 };
        lines.push(("with --attach".to_owned(), format!("{}, for all the other types", by_detail(attaching))));
    }
    lines.extend([
        ("under MPI".to_owned(), format!("that over all ranks, and about {of_a_rank} for each")),
        ("GPU memory".to_owned(), format!("about {} over all devices", size(linked * cuda::BYTES_A_PARTICLE as u64))),
    ]);
    lines
}
