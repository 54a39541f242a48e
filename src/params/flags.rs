//! The command-line flags, made from the table of keys.
//!
//! Values stay text until [`Flags::resolve`], so that flags and files get the same checks and the same messages.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use clap::{Arg, ArgAction, ArgMatches, Args, Command, FromArgMatches, ValueHint, value_parser};

use super::draft::Draft;
use super::file::{ParameterFile, is_parameter_file};
use super::keys::{Help, Job, KEYS, Key, Section, Shape};
use super::parameters::Parameters;
use super::resolve::resolve;
use super::setting::{self, Setting};
use crate::{Result, snapshot};

const FILE: &str = "param_file";

/// A parameter file and the flags that override it.
pub type Flags = FlagSet<true, false>;

/// The same for following subhalos through a run.
pub type HistoryFlags = FlagSet<true, true>;

/// Only the flags that say how to read a snapshot.
pub type ReadingFlags = FlagSet<false, false>;

#[derive(Clone, Debug, Default)]
pub struct FlagSet<const ALL: bool, const HISTORY: bool> {
    file: Option<PathBuf>,
    settings: Vec<Setting>,
}

impl Flags {
    pub fn file_only(file: Option<PathBuf>) -> Self {
        Self { file, settings: Vec::new() }
    }
}

impl<const HISTORY: bool> FlagSet<true, HISTORY> {
    pub fn file(&self) -> Option<&Path> {
        self.file.as_deref()
    }

    pub fn read_file(&self) -> Result<Option<ParameterFile>> {
        self.file().map(ParameterFile::read).transpose()
    }

    /// Lays the flags over a parameter file, and checks every value.
    pub fn resolve(&self, file: Option<&ParameterFile>) -> Result<Parameters> {
        resolve(Self::JOB, file, &self.settings)
    }
}

impl ReadingFlags {
    pub fn options(self) -> Result<snapshot::Options> {
        let mut draft = Draft::default();
        setting::apply(&self.settings, &mut draft)?;
        Ok(draft.reading)
    }
}

impl<const ALL: bool, const HISTORY: bool> FlagSet<ALL, HISTORY> {
    const JOB: Job = if HISTORY { Job::History } else { Job::Find };

    fn keys() -> impl Iterator<Item = (&'static Key, &'static Help)> {
        let with_help = KEYS.iter().filter_map(|key| Some((key, key.help.as_ref()?)));
        with_help.filter(|(key, help)| (ALL && key.is_for(Self::JOB)) || help.section == Section::Reading)
    }
}

/// Clap keeps names for the life of the program.
fn long_name(key: &Key) -> &'static str {
    key.name.replace('_', "-").leak()
}

fn flag(key: &'static Key, help: &Help) -> Arg {
    let heading = match help.section {
        Section::Files => "Files",
        Section::Halos => "Halos",
        Section::Subhalos => "Subhalos",
        Section::Tracks => "Tracks, with HBT-HERONS's names",
        Section::Reading => "Reading the snapshot",
        Section::Running => "Running",
    };
    let flag = Arg::new(key.name).long(long_name(key)).help(help.text).help_heading(heading);
    let flag = flag.value_parser(value_parser!(OsString));
    let flag = if key.takes_many() {
        flag.action(ArgAction::Append).num_args(1..)
    } else {
        flag.action(ArgAction::Set).overrides_with(key.name)
    };
    match key.shape {
        Shape::Switch => flag.value_name("BOOL").num_args(0..=1).require_equals(true).default_missing_value("true"),
        Shape::Path => flag.value_name(help.value_name).value_hint(ValueHint::AnyPath),
        Shape::Word | Shape::Words => flag.value_name(help.value_name).allow_negative_numbers(true),
    }
}

impl<const ALL: bool, const HISTORY: bool> Args for FlagSet<ALL, HISTORY> {
    fn augment_args(command: Command) -> Command {
        let file = Arg::new(FILE).value_name("PARAM_FILE").value_parser(value_parser!(PathBuf));
        let file = file.help("A parameter file, in TOML or in MatchMaker's syntax. Flags override it");
        command.args(ALL.then_some(file)).args(Self::keys().map(|(key, help)| flag(key, help)))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl<const ALL: bool, const HISTORY: bool> FromArgMatches for FlagSet<ALL, HISTORY> {
    fn from_arg_matches(matches: &ArgMatches) -> std::result::Result<Self, clap::Error> {
        let mut file = if ALL { matches.get_one(FILE).cloned() } else { None };
        let mut settings = Vec::new();
        for (key, _) in Self::keys() {
            for values in matches.get_occurrences::<OsString>(key.name).into_iter().flatten() {
                let mut values: Vec<OsString> = values.cloned().collect();
                // In `--snapshot A B`, B may be the parameter file.
                if let ([_, .., last], None) = (&values[..], &file)
                    && is_parameter_file(last.as_ref())
                {
                    file = values.pop().map(PathBuf::from);
                }
                let origin = format!("--{}", long_name(key));
                settings.extend(values.into_iter().map(|value| Setting { key, value, origin: origin.clone() }));
            }
        }
        Ok(Self { file, settings })
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> std::result::Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|flags| *self = flags)
    }
}
