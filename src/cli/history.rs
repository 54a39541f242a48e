//! `matchmaker history`, alone or as one rank of many.

use std::process::ExitCode;

use crate::Result;
use crate::params::HistoryFlags;

const EXAMPLES: &str = "\
Examples:
  matchmaker history --snapshot output/ --output tracks/tracks
  mpirun -np 8 matchmaker history --snapshot output/ --output tracks/tracks --attach gas,stars,bh
  matchmaker trees tracks

The same command goes on from the last finished output, after a kill or once there are more snapshots.";

/// Follow subhalos through a run's snapshots, as HBT-HERONS does
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
#[command(mut_arg("snapshot", |flag| flag.help("The run's folder, or its numbered snapshots")))]
#[command(mut_arg("output", |flag| flag.help("Each output's tracks go to PREFIX_NUMBER.hdf5 [default: tracks]")))]
#[command(mut_arg("softening", |flag| flag.help("For all types, in comoving Mpc/h [default: the snapshot's own]")))]
pub struct Arguments {
    #[command(flatten)]
    flags: HistoryFlags,
}

impl Arguments {
    #[cfg(feature = "hdf5")]
    pub fn run(self) -> Result<ExitCode> {
        super::heap::return_freed_arrays();
        super::find::on_ranks(&self.flags, crate::history::run)
    }

    #[cfg(not(feature = "hdf5"))]
    pub fn run(self) -> Result<ExitCode> {
        super::find::on_ranks(&self.flags, |_, _, _, _| {
            Err(crate::Error::missing_feature("hdf5", "following subhalos"))
        })
    }
}
