//! Every parameter, once: its key in a file, its flag, its help, and how it is set.

use std::ffi::OsStr;

use super::draft::Draft;
use super::values::{self, Expected};
use crate::catalogue::Format;
use crate::ground::records::backend_choice::BackendChoice;
use crate::snapshot::{Boundary, VelocityScaling};

#[derive(Debug)]
pub struct Key {
    /// The flag is the same with hyphens.
    pub name: &'static str,
    pub shape: Shape,
    /// `None` for the keys of MatchMaker that have no flag.
    pub help: Option<Help>,
    pub set: Setter,
}

type Setter = fn(&mut Draft, &OsStr) -> Result<(), Expected>;

/// What a value looks like.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    Path,
    /// One number or name.
    Word,
    /// A list, or a number with a unit.
    Words,
    /// True or false. The flag takes no value.
    Switch,
}

#[derive(Debug)]
pub struct Help {
    pub section: Section,
    pub value_name: &'static str,
    pub text: &'static str,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Section {
    Files,
    Halos,
    Subhalos,
    Tracks,
    Reading,
    Running,
}

/// What parameters are for. One file may serve both, each of which passes over the other's keys.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Job {
    #[default]
    Find,
    History,
}

impl Key {
    /// The key of this name or of MatchMaker's name for it, in any letter case and with hyphens or underscores.
    pub fn named(name: &str) -> Option<&'static Self> {
        let name = name.to_ascii_lowercase().replace('-', "_");
        let name = SYNONYMS.iter().find(|(theirs, _)| *theirs == name).map_or(name.as_str(), |(_, ours)| ours);
        KEYS.iter().find(|key| key.name == name)
    }

    /// The known name that is most like `name`.
    pub fn nearest(name: &str) -> &'static str {
        let name: String = name.to_lowercase().chars().take(64).collect();
        let likeness = |known: &str| strsim::jaro_winkler(&name, known) + strsim::sorensen_dice(&name, known);
        let names = KEYS.iter().map(|key| key.name).chain(SYNONYMS.iter().map(|&(theirs, _)| theirs));
        names.max_by(|a, b| likeness(a).total_cmp(&likeness(b))).expect("there are keys")
    }

    pub fn is_for(&self, job: Job) -> bool {
        match self.help.as_ref().map(|help| help.section) {
            Some(Section::Tracks) => job == Job::History,
            Some(Section::Subhalos) => job == Job::Find,
            _ => job == Job::Find || !["format", "per_rank", "labels"].contains(&self.name),
        }
    }

    /// Whether each value adds to those before it.
    pub fn takes_many(&self) -> bool {
        self.name == "snapshot"
    }

    /// Whether this key as a flag takes the place of `other` in a file.
    pub fn overrides(&self, other: &Self) -> bool {
        self.name == other.name
            || matches!((self.name, other.name), ("b_fof", "linking_length") | ("snapshot", "init_dir" | "init_prefix"))
    }
}

const SYNONYMS: [(&str, &str); 3] =
    [("output_prefix", "output"), ("output_format", "format"), ("output_pernode", "per_rank")];

const fn key(
    (name, shape, value_name): (&'static str, Shape, &'static str),
    section: Section,
    text: &'static str,
    set: Setter,
) -> Key {
    Key { name, shape, help: Some(Help { section, value_name, text }), set }
}

const fn file_only(name: &'static str, shape: Shape, set: Setter) -> Key {
    Key { name, shape, help: None, set }
}

fn store<T>(place: &mut T, value: Result<impl Into<T>, Expected>) -> Result<(), Expected> {
    value.map(|value| *place = value.into())
}

pub static KEYS: &[Key] = &[
    key(
        ("snapshot", Shape::Path, "PATH"),
        Section::Files,
        "The snapshot: a file, any piece of a split one, the pieces' stem, or their folder. Several snapshots, or \
         a run's folder, give one catalogue each, PREFIX_NUMBER.EXT",
        |draft, value| values::path(value).map(|path| draft.snapshots.push(path)),
    ),
    key(
        ("output", Shape::Path, "PREFIX"),
        Section::Files,
        "The catalogue's path without its extension [default: halos]",
        |draft, value| store(&mut draft.output.prefix, values::path(value)),
    ),
    key(
        ("format", Shape::Word, "FORMAT"),
        Section::Files,
        "ascii, fits, binary, or hdf5, which adds members and overdensity masses [default: ascii]",
        |draft, value| store(&mut draft.output.format, values::choice::<Format>(value)),
    ),
    key(
        ("per_rank", Shape::Switch, ""),
        Section::Files,
        "Let each rank write its own file, PREFIX.RANK.EXT",
        |draft, value| store(&mut draft.output.per_rank, values::switch(value)),
    ),
    key(
        ("labels", Shape::Switch, ""),
        Section::Files,
        "Also write each particle's group and subhalo, in the snapshot's order, to PREFIX.labels.h5. Needs --format hdf5",
        |draft, value| store(&mut draft.output.labels, values::switch(value)),
    ),
    key(
        ("b_fof", Shape::Word, "B"),
        Section::Halos,
        "The linking length over the mean spacing of the linked particles [default: 0.2]",
        |draft, value| store(&mut draft.halos.b_fof, values::positive_up_to(value, 2.0)),
    ),
    key(
        ("linking_length", Shape::Word, "LENGTH"),
        Section::Halos,
        "The linking length in comoving Mpc/h, in place of --b-fof",
        |draft, value| store(&mut draft.halos.linking_length, values::positive(value)),
    ),
    key(
        ("np_min", Shape::Word, "N"),
        Section::Halos,
        "The fewest particles in a halo, 2 or more [default: 20]",
        |draft, value| store(&mut draft.halos.np_min, values::whole(value, 2..=u64::MAX)),
    ),
    key(
        ("types", Shape::Words, "TYPES"),
        Section::Halos,
        "The particle types to link, with commas: 0 to 6, gas, dm, stars, bh [default: dm]",
        |draft, value| store(&mut draft.halos.types, values::some_types(value)),
    ),
    key(
        ("attach", Shape::Words, "TYPES"),
        Section::Halos,
        "Types that join the halo of their nearest linked particle, such as gas,stars,bh",
        |draft, value| store(&mut draft.halos.attach, values::types(value)),
    ),
    key(
        ("softening", Shape::Word, "LENGTH"),
        Section::Halos,
        "The softening of binding energies in comoving Mpc/h [default: 1/30 of the mean spacing]",
        |draft, value| store(&mut draft.halos.softening, values::positive(value)),
    ),
    key(
        ("subhalos", Shape::Switch, ""),
        Section::Subhalos,
        "Find each halo's self-bound subhalos, as SUBFIND does. Needs --format hdf5",
        |draft, value| store(&mut draft.subhalos, values::switch(value)),
    ),
    key(
        ("density_neighbours", Shape::Word, "N"),
        Section::Subhalos,
        "The neighbours that give a particle's density, 8 to 256: SUBFIND's DesNumNgb [default: 64]",
        |draft, value| store(&mut draft.neighbours.density_neighbours, values::count(value, 8..=256)),
    ),
    key(
        ("link_neighbours", Shape::Word, "N"),
        Section::Subhalos,
        "The neighbours searched for denser ones, and the fewest particles in a subhalo, 8 to 64: SUBFIND's \
         DesLinkNgb [default: 20]",
        |draft, value| store(&mut draft.neighbours.link_neighbours, values::count(value, 8..=64)),
    ),
    key(
        ("min_bound", Shape::Word, "N"),
        Section::Tracks,
        "The fewest bound particles in a subhalo: MinNumPartOfSub [default: 20]",
        |draft, value| store(&mut draft.history.rules.min_bound, values::count(value, 2..=1_000_000)),
    ),
    key(
        ("min_tracers", Shape::Word, "N"),
        Section::Tracks,
        "The fewest bound tracers in a subhalo: MinNumTracerPartOfSub [default: 10]",
        |draft, value| store(&mut draft.history.rules.min_tracers, values::count(value, 1..=1_000_000)),
    ),
    key(
        ("host_tracers", Shape::Word, "N"),
        Section::Tracks,
        "The most bound tracers that choose a track's group: NumTracerHostFinding [default: 10]",
        |draft, value| store(&mut draft.history.rules.host_tracers, values::count(value, 1..=1000)),
    ),
    key(
        ("descendant_tracers", Shape::Word, "N"),
        Section::Tracks,
        "Those that choose a dead track's descendant: NumTracersForDescendants [default: 10]",
        |draft, value| store(&mut draft.history.rules.descendant_tracers, values::count(value, 1..=1000)),
    ),
    key(
        ("rival_ratio", Shape::Word, "RATIO"),
        Section::Tracks,
        "A rival for central has this share of the heaviest's mass: MajorProgenitorMassRatio [default: 0.8]",
        |draft, value| store(&mut draft.history.rules.rival_ratio, values::within(value, 0.0..=1.0)),
    ),
    key(
        ("bound_precision", Shape::Word, "SHARE"),
        Section::Tracks,
        "Unbinding ends with a pass that keeps this share: BoundMassPrecision [default: 0.995]",
        |draft, value| store(&mut draft.history.rules.bound_precision, values::positive_up_to(value, 1.0)),
    ),
    key(
        ("source_factor", Shape::Word, "FACTOR"),
        Section::Tracks,
        "The most particles that a track keeps, over those bound: SourceSubRelaxFactor [default: 3]",
        |draft, value| store(&mut draft.history.rules.source_factor, values::within(value, 1.0..=1e6)),
    ),
    key(
        ("core_size", Shape::Word, "N"),
        Section::Tracks,
        "The fewest particles in a core, which decides sinking: SubCoreSizeMin [default: 20]",
        |draft, value| store(&mut draft.history.rules.core_size, values::count(value, 2..=1_000_000)),
    ),
    key(
        ("core_share", Shape::Word, "SHARE"),
        Section::Tracks,
        "The least share of the bound particles in a core: SubCoreSizeFactor [default: 0]",
        |draft, value| store(&mut draft.history.rules.core_share, values::within(value, 0.0..=1.0)),
    ),
    key(
        ("sink_distance", Shape::Word, "SPREADS"),
        Section::Tracks,
        "A track sinks within this distance of another's core in phase space; 0 for never [default: 2]",
        |draft, value| store(&mut draft.history.rules.sink_distance, values::within(value, 0.0..=1e3)),
    ),
    key(
        ("gas_neighbours", Shape::Word, "N"),
        Section::Tracks,
        "Gas changes track if none of this many nearest tracers is its own's; 0 for never: \
         NumNeighboursForReassignment [default: 10]",
        |draft, value| store(&mut draft.history.rules.gas_neighbours, values::count(value, 0..=256)),
    ),
    key(
        ("tracer_types", Shape::Words, "TYPES"),
        Section::Tracks,
        "The types that tell where a track has gone: TracerParticleTypes [default: dark matter and stars]",
        |draft, value| store(&mut draft.history.rules.tracer_types, values::some_types(value)),
    ),
    key(
        ("thermal_energy", Shape::Switch, ""),
        Section::Tracks,
        "Count the gas's thermal energy when unbinding",
        |draft, value| store(&mut draft.history.rules.thermal_energy, values::switch(value)),
    ),
    key(
        ("trust_snapshots", Shape::Switch, ""),
        Section::Tracks,
        "Go on although dark matter has vanished, or the particles look like another run's",
        |draft, value| store(&mut draft.history.trusts_snapshots, values::switch(value)),
    ),
    key(
        ("length_unit", Shape::Words, "UNIT"),
        Section::Reading,
        "The unit of the stored positions, such as kpc/h or Mpc/h [default: detected]",
        |draft, value| store(&mut draft.reading.length_unit, values::length_unit(value)),
    ),
    key(
        ("mass_unit", Shape::Words, "UNIT"),
        Section::Reading,
        "The unit of the stored masses, such as Msun/h [default: the file's, or 1e10Msun/h]",
        |draft, value| store(&mut draft.reading.mass_unit, values::mass_unit(value)),
    ),
    key(
        ("velocity_unit", Shape::Words, "UNIT"),
        Section::Reading,
        "The unit of the stored velocities, such as cm/s [default: the file's, or km/s]",
        |draft, value| store(&mut draft.reading.velocity_unit, values::velocity_unit(value)),
    ),
    key(
        ("velocity_scaling", Shape::Word, "RULE"),
        Section::Reading,
        "From stored to peculiar velocities: gadget multiplies by sqrt(a), peculiar leaves them, and matchmaker \
         divides by sqrt(a) as MatchMaker does [default: the format's own]",
        |draft, value| {
            let scaling = values::choice::<VelocityScaling>(value);
            store(&mut draft.reading.velocity_scaling, scaling)
        },
    ),
    key(
        ("box_size", Shape::Word, "SIZE"),
        Section::Reading,
        "The side of the periodic box, in the unit of the stored positions [default: the header's]",
        |draft, value| store(&mut draft.reading.box_size, values::positive(value)),
    ),
    key(
        ("boundary", Shape::Word, "KIND"),
        Section::Reading,
        "periodic, or open for an isolated system or a cut-out, which needs no box size [default: periodic]",
        |draft, value| store(&mut draft.reading.boundary, values::choice::<Boundary>(value)),
    ),
    key(
        ("omega_m", Shape::Word, "OMEGA"),
        Section::Reading,
        "Today's matter density, baryons included [default: the header's]",
        |draft, value| store(&mut draft.reading.cosmology.omega_matter, values::positive_up_to(value, 10.0)),
    ),
    key(
        ("omega_lambda", Shape::Word, "OMEGA"),
        Section::Reading,
        "Today's dark energy density [default: the header's]",
        |draft, value| store(&mut draft.reading.cosmology.omega_lambda, values::within(value, -10.0..=10.0)),
    ),
    key(
        ("hubble", Shape::Word, "H"),
        Section::Reading,
        "h, the Hubble constant over 100 km/s/Mpc [default: the header's]",
        |draft, value| store(&mut draft.reading.cosmology.hubble, values::positive_up_to(value, 10.0)),
    ),
    key(
        ("backend", Shape::Word, "BACKEND"),
        Section::Running,
        "cpu, cuda, or auto, which takes a GPU if there is one [default: auto]",
        |draft, value| store(&mut draft.running.backend, values::choice::<BackendChoice>(value)),
    ),
    key(
        ("threads", Shape::Word, "N"),
        Section::Running,
        "Threads a rank [default: the rank's share of the cores]",
        |draft, value| store(&mut draft.running.threads, values::count(value, 1..=4096)),
    ),
    key(
        ("timings", Shape::Path, "FILE"),
        Section::Running,
        "Write the time of each stage to this JSON file",
        |draft, value| store(&mut draft.output.timings, values::path(value)),
    ),
    file_only("init_dir", Shape::Path, |draft, value| store(&mut draft.init_dir, values::path(value))),
    file_only("init_prefix", Shape::Path, |draft, value| {
        store(&mut draft.init_prefix, values::path(value).map(|prefix| prefix.into_os_string()))
    }),
    // MatchMaker's memory head-room and buffer width, which are not needed.
    file_only("np_alloc_factor", Shape::Word, |_, _| Ok(())),
    file_only("dx_extra", Shape::Word, |_, _| Ok(())),
];
