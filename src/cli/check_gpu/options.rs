//! `find`'s flags, less those that say what to write and on which backend.

use clap::error::ErrorKind;
use clap::parser::ValueSource;
use clap::{ArgMatches, Args, Command, FromArgMatches};

use crate::catalogue::Format;
use crate::params::{Flags, Parameters};
use crate::{Error, Result};

const UNUSED: [&str; 5] = ["output", "format", "per_rank", "timings", "backend"];

/// `None` if no argument is given.
pub struct JobOptions(Option<Flags>);

impl JobOptions {
    pub fn parameters(&self) -> Result<Option<Parameters>> {
        let Some(flags) = &self.0 else { return Ok(None) };
        let mut parameters = flags.resolve(flags.read_file()?.as_ref())?;
        if !parameters.further_snapshots.is_empty() {
            return Err(Error::new("several snapshots are named", "check one at a time"));
        }
        // Nothing is written, so a build without HDF5 can do the whole job too.
        parameters.output.format = Format::Hdf5;
        Ok(Some(parameters))
    }
}

impl Args for JobOptions {
    fn augment_args(command: Command) -> Command {
        let hide = |command: Command, name| command.mut_arg(name, |flag| flag.hide(true));
        let help = "Do the whole job on this snapshot, on the CPU and on each GPU. No catalogue is written";
        UNUSED
            .into_iter()
            .fold(Flags::augment_args(command), hide)
            .mut_arg("snapshot", |flag| flag.help(help))
            // `--subhalos` is refused with any other.
            .mut_arg("format", |flag| flag.default_values(cfg!(feature = "hdf5").then_some("hdf5")))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for JobOptions {
    fn from_arg_matches(matches: &ArgMatches) -> std::result::Result<Self, clap::Error> {
        let is_given = |name: &str| matches.value_source(name) == Some(ValueSource::CommandLine);
        if let Some(name) = UNUSED.into_iter().find(|name| is_given(name)) {
            let flag = name.replace('_', "-");
            let message = format!("check-gpu runs both backends and writes nothing; leave out --{flag}");
            return Err(clap::Error::raw(ErrorKind::UnknownArgument, message));
        }
        let any_given = matches.ids().any(|name| is_given(name.as_str()));
        any_given.then(|| Flags::from_arg_matches(matches)).transpose().map(Self)
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> std::result::Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|options| *self = options)
    }
}
