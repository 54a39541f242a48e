//! The settings that decide a catalogue, as text that is stored and compared.

use clap::ValueEnum;

use super::parameters::{HaloSettings, Parameters};
use crate::ground::records::track_settings::TrackSettings;
use crate::snapshot::{Options, Unit};

impl Parameters {
    /// A line `key = value` for each that has a value, in the order of the keys. So a new key that is not used, or a
    /// change to these types, leaves the text as it is.
    pub fn deciding_settings(&self) -> String {
        // With no `..`, a new field cannot be forgotten here.
        let Options { length_unit, mass_unit, velocity_unit, velocity_scaling, box_size, boundary, cosmology } =
            self.input.reading;
        let HaloSettings { b_fof, linking_length, np_min, ref types, ref attach, softening, subhalos } = self.halos;
        let subhalos = subhalos.filter(|_| self.history.is_none());
        let number = |value: Option<f64>| value.map(|value| value.to_string());
        let settings = [
            ("attach", listed(attach)),
            ("b_fof", number(Some(b_fof))),
            ("boundary", name_of(boundary)),
            ("box_size", number(box_size)),
            ("density_neighbours", subhalos.map(|counts| counts.density_neighbours.to_string())),
            ("format", name_of(self.output.format)),
            ("hubble", number(cosmology.hubble)),
            ("labels", self.output.labels.then(|| "true".to_owned())),
            ("length_unit", length_unit.map(|unit| in_words(unit, " Mpc"))),
            ("link_neighbours", subhalos.map(|counts| counts.link_neighbours.to_string())),
            ("linking_length", number(linking_length)),
            ("mass_unit", mass_unit.map(|unit| in_words(unit, "e10 Msun"))),
            ("np_min", Some(np_min.to_string())),
            ("omega_lambda", number(cosmology.omega_lambda)),
            ("omega_m", number(cosmology.omega_matter)),
            ("per_rank", self.output.per_rank.then(|| "true".to_owned())),
            ("softening", number(softening)),
            ("subhalos", subhalos.map(|_| "true".to_owned())),
            ("types", listed(types)),
            ("velocity_scaling", velocity_scaling.and_then(name_of)),
            ("velocity_unit", velocity_unit.map(|unit| format!("{unit} km/s"))),
        ];
        let of_tracks = self.history.iter().flat_map(|history| of_tracks(&history.rules));
        settings.into_iter().chain(of_tracks).filter_map(|(key, value)| Some(format!("{key} = {}\n", value?))).collect()
    }
}

/// These follow the others.
fn of_tracks(rules: &TrackSettings) -> [(&'static str, Option<String>); 13] {
    let TrackSettings {
        min_bound,
        min_tracers,
        host_tracers,
        descendant_tracers,
        rival_ratio,
        bound_precision,
        source_factor,
        core_size,
        core_share,
        sink_distance,
        gas_neighbours,
        tracer_types,
        thermal_energy,
    } = rules;
    [
        ("bound_precision", Some(bound_precision.to_string())),
        ("core_share", Some(core_share.to_string())),
        ("core_size", Some(core_size.to_string())),
        ("descendant_tracers", Some(descendant_tracers.to_string())),
        ("gas_neighbours", Some(gas_neighbours.to_string())),
        ("host_tracers", Some(host_tracers.to_string())),
        ("min_bound", Some(min_bound.to_string())),
        ("min_tracers", Some(min_tracers.to_string())),
        ("rival_ratio", Some(rival_ratio.to_string())),
        ("sink_distance", Some(sink_distance.to_string())),
        ("source_factor", Some(source_factor.to_string())),
        ("thermal_energy", Some(thermal_energy.to_string())),
        ("tracer_types", tracer_types.as_deref().and_then(listed)),
    ]
}

fn name_of(choice: impl ValueEnum) -> Option<String> {
    choice.to_possible_value().map(|value| value.get_name().to_owned())
}

fn listed(types: &[usize]) -> Option<String> {
    (!types.is_empty()).then(|| types.iter().map(usize::to_string).collect::<Vec<_>>().join(","))
}

fn in_words(unit: Unit, base: &str) -> String {
    format!("{}{base}{}", unit.size, if unit.per_h { "/h" } else { "" })
}

#[test]
fn the_text_is_fixed_and_gives_the_same_settings_back() {
    const TEXT: &str = "attach = 0,4\nb_fof = 0.168\nboundary = open\nbox_size = 25\ndensity_neighbours = 32\n\
        format = hdf5\nhubble = 0.7\nlength_unit = 0.001 Mpc/h\nlink_neighbours = 10\nlinking_length = 0.05\n\
        mass_unit = 2e10 Msun\nnp_min = 32\nomega_lambda = 0.75\nomega_m = 0.25\nper_rank = true\nsoftening = 0.01\n\
        subhalos = true\ntypes = 1,2\nvelocity_scaling = peculiar\nvelocity_unit = 100 km/s\n";
    let mut pairs: Vec<_> = TEXT.lines().filter_map(|line| line.split_once(" = ")).rev().collect();
    pairs.extend([("snapshot", "snap"), ("threads", "3")]);
    assert_eq!(Parameters::from_pairs(&pairs).unwrap().deciding_settings(), TEXT);
}
