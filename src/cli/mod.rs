//! The command line. It is public only so that the binary can reach it.

mod check_gpu;
mod find;
mod heap;
mod history;
mod info;
mod last_resort;
mod logger;
#[cfg(feature = "hdf5")]
mod matching;
mod plot;
mod progress;
mod threads;
#[cfg(feature = "hdf5")]
mod trees;

use std::ffi::OsString;
use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

pub use self::last_resort::Allocator;
use crate::Result;
use crate::ground::text::printable;
use crate::params::Flags;

const EXAMPLES: &str = "\
Examples:
  matchmaker find --snapshot output/snapshot_099 --output halos
  mpirun -np 8 matchmaker params.toml
  matchmaker plot halos.txt --output halos.png
  matchmaker match dm_only/ hydro/ --snap 032
  matchmaker history --snapshot output/ --output tracks/tracks
  matchmaker trees output/ --output trees.hdf5

`matchmaker help COMMAND` has each command's options.";

/// Friends-of-friends halo finder and halo matcher
#[derive(Parser)]
#[command(name = "matchmaker", version, after_help = EXAMPLES)]
#[command(args_conflicts_with_subcommands = true, arg_required_else_help = true)]
pub struct Cli {
    /// Find halos as this file says: our TOML, or MatchMaker's `key= value` lines
    #[arg(value_name = "PARAM_FILE")]
    parameter_file: Option<PathBuf>,
    #[command(subcommand)]
    command: Option<Command>,
}

#[derive(Subcommand)]
enum Command {
    /// Find the halos of a snapshot, and write their catalogue
    #[command(after_help = find::EXAMPLES)]
    Find(Flags),
    History(history::Arguments),
    Info(info::Arguments),
    #[cfg(feature = "hdf5")]
    Match(matching::MatchArguments),
    #[cfg(feature = "hdf5")]
    Track(matching::TrackArguments),
    #[cfg(feature = "hdf5")]
    Trees(trees::Arguments),
    /// Match or track halos, or build merger trees (needs the `hdf5` feature)
    #[cfg(not(feature = "hdf5"))]
    #[command(visible_aliases = ["track", "trees"])]
    Match {
        #[arg(allow_hyphen_values = true, hide = true)]
        ignored: Vec<OsString>,
    },
    Plot(plot::Arguments),
    CheckGpu(check_gpu::Arguments),
    /// Print a completion script for a shell
    #[command(after_help = "Example:\n  source <(matchmaker completions bash)")]
    Completions {
        shell: clap_complete::Shell,
    },
}

impl Cli {
    /// Parses the program's arguments, or ends it with a message.
    pub fn from_arguments() -> Self {
        Self::from_words(std::env::args_os().collect())
    }

    /// [`Cli::from_arguments`] for a given list, which starts with the program's name.
    pub fn from_words(words: Vec<OsString>) -> Self {
        Self::try_parse_from(&words).unwrap_or_else(|error| {
            // The message quotes the arguments, so it is made again from ones that are safe to print.
            let escaped = words.iter().map(|word| printable(&word.to_string_lossy()));
            Self::try_parse_from(escaped).err().unwrap_or(error).exit()
        })
    }

    /// Does what the arguments say, and reports any error.
    pub fn run(self) -> ExitCode {
        last_resort::install();
        logger::install();
        crate::backend::cuda::allow_starting_profilers();
        crate::ground::system::host::survive_file_size_limit();
        let command = self.command.unwrap_or(Command::Find(Flags::file_only(self.parameter_file)));
        command.run().unwrap_or_else(|error| {
            logger::report(&error);
            ExitCode::FAILURE
        })
    }
}

impl Command {
    fn run(self) -> Result<ExitCode> {
        match self {
            Self::Find(flags) => return find::run(flags),
            Self::History(arguments) => return arguments.run(),
            Self::Info(arguments) => arguments.run()?,
            #[cfg(feature = "hdf5")]
            Self::Match(arguments) => arguments.run()?,
            #[cfg(feature = "hdf5")]
            Self::Track(arguments) => arguments.run()?,
            #[cfg(feature = "hdf5")]
            Self::Trees(arguments) => arguments.run()?,
            #[cfg(not(feature = "hdf5"))]
            Self::Match { .. } => return Err(crate::Error::missing_feature("hdf5", "matching halos")),
            Self::Plot(arguments) => arguments.run()?,
            Self::CheckGpu(arguments) => arguments.run()?,
            Self::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut Cli::command(), "matchmaker", &mut script);
                drop(std::io::stdout().write_all(&script));
            }
        }
        Ok(ExitCode::SUCCESS)
    }
}
