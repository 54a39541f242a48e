//! The constants of the rules by which subhalos are followed through time.

/// The defaults are HBT-HERONS's.
#[derive(Clone, Debug, PartialEq)]
pub struct TrackSettings {
    /// The fewest bound particles of a resolved track.
    pub min_bound: usize,
    /// The fewest bound tracers, which is also how many a track keeps from its children.
    pub min_tracers: usize,
    pub host_tracers: usize,
    pub descendant_tracers: usize,
    /// The least mass of a rival for central, over that of the heaviest.
    pub rival_ratio: f64,
    /// Unbinding ends with a pass that keeps this share.
    pub bound_precision: f64,
    /// The most that a source keeps, over its bound count.
    pub source_factor: f64,
    /// A core has the greater of this count and `core_share` of the bound.
    pub core_size: usize,
    pub core_share: f64,
    /// In phase space, in the spreads of the absorber's core.
    pub sink_distance: f64,
    /// The tracers among which another particle looks for one of its own source. With 0, none changes source.
    pub gas_neighbours: usize,
    /// Without them, the dark matter and the stars.
    pub tracer_types: Option<Vec<usize>>,
    pub thermal_energy: bool,
}

impl Default for TrackSettings {
    fn default() -> Self {
        Self {
            min_bound: 20,
            min_tracers: 10,
            host_tracers: 10,
            descendant_tracers: 10,
            rival_ratio: 0.8,
            bound_precision: 0.995,
            source_factor: 3.0,
            core_size: 20,
            core_share: 0.0,
            sink_distance: 2.0,
            gas_neighbours: 10,
            tracer_types: None,
            thermal_energy: false,
        }
    }
}
