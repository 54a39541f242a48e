//! A search that pauses once each group's members are on one rank, so that another job can put them in order.

use super::input::{self, Description, star_formation};
use super::search::found::{Found, Input, Matter, Share};
use super::search::structure::{Described, Job};
use super::search::{Search, measure};
use crate::Result;
use crate::backend::Backend;
use crate::catalogue::{Header, Settings};
use crate::comm::{Operation, World};
use crate::domain::{self, Holding, KeyedRows, Layout, Parcel, Wanted};
use crate::ground::records::particles::{Masses, TYPE_COUNT};
use crate::ground::records::rows::Rows;
use crate::ground::space::lattice::Position;
use crate::ground::system::stopwatch::{Stage, Stopwatch};
use crate::halo::Physics;
use crate::params::Parameters;
use crate::snapshot::Snapshot;
use crate::subhalo::Rules;

/// All types take the linked particles' softening.
const NO_SOFTENINGS: [Option<f64>; TYPE_COUNT] = [None; TYPE_COUNT];

pub struct Paused {
    pub rules: Rules,
    /// That of all the linked and attached particles, if they have one.
    pub common_mass: Option<f64>,
    /// Whether the members have thermal energies.
    pub has_heat: bool,
    header: Header,
    layout: Layout,
}

impl Paused {
    /// `parameters` ask for subhalos, so that the softening is the simulation's own.
    pub fn start(
        world: &World,
        backend: &mut dyn Backend,
        snapshot: &mut Snapshot,
        parameters: &Parameters,
        stopwatch: &mut Stopwatch<'_>,
    ) -> Result<(Self, Vec<Holding>)> {
        let Description { header, coarse_types } = stopwatch.step(Stage::Start, "surveying the snapshot", || {
            input::describe(world, snapshot, parameters.input.reading.boundary, &parameters.halos, true)
        })?;
        let input = input::read(world, snapshot, &header.settings, &coarse_types, false, NO_SOFTENINGS, stopwatch)?;
        let linking = input::linking(snapshot, &header);
        let mut search = Search { world, backend, stopwatch, linking, header };
        let found =
            search.find(input.linked, input.attached, input.coarse, Wanted { sources: true, ..input.wanted })?;
        let Search { backend, stopwatch, header, .. } = search;
        let measured = stopwatch
            .step(Stage::Reduce, "measuring halos", || measure::halos(world, backend, &found, header.cube()))?;

        let Found { layout, crossings, fragments, bodies, scales, .. } = found;
        let common_mass = if let Masses::Equal(mass) = *bodies[0].cloud.masses() { Some(mass) } else { None };
        let holdings = stopwatch.step(Stage::Structure, "gathering members", || {
            domain::bring_home(world, &crossings, &fragments, bodies, Vec::new(), measured)
        });
        let Header { scale_factor, ref settings, .. } = header;
        let physics = Physics { cube: header.cube(), scale_factor, softening: settings.softening, scales };
        let job = Job { world, backend, header: &header, softenings: NO_SOFTENINGS };
        let (rules, has_heat) = (job.rules(physics, settings.subhalos.unwrap_or_default()), input.wanted.heats);
        Ok((Self { rules, common_mass, has_heat, header, layout }, holdings))
    }

    /// This rank's run of a catalogue with no subhalos. The structures count each group's all the same, since one
    /// with none has no overdensity masses.
    pub fn finish(
        self,
        world: &World,
        backend: &mut dyn Backend,
        snapshot: &Snapshot,
        (piece, centres): (KeyedRows, Vec<Position>),
        stopwatch: &mut Stopwatch<'_>,
    ) -> Result<(Header, Rows)> {
        let Self { mut header, layout, .. } = self;
        let settings = Settings { subhalos: None, ..header.settings.clone() };
        let Input { linked, attached, bystanders, .. } =
            input::read(world, snapshot, &settings, &[], true, NO_SOFTENINGS, stopwatch)?;
        let in_slabs = |share: Share<'_>| {
            let (parcels, _) = domain::distribute(world, &layout, share.parcel.with_equal_masses_folded(world));
            parcels.into_iter().map(Parcel::into_cloud).collect()
        };
        let matter = stopwatch.step(Stage::Exchange, "filling the slabs", || Matter {
            linked: in_slabs(linked),
            attached: attached.map_or(Vec::new(), in_slabs),
        });
        let mut described = [Described { piece, centres }];
        let mut job = Job { world, backend, header: &header, softenings: NO_SOFTENINGS };
        stopwatch.step(Stage::Structure, "measuring overdensities", || {
            job.add_overdensities(&layout, matter, bystanders, &mut described)
        })?;
        let [Described { mut piece, .. }] = described;
        piece.rows.structures.iter_mut().for_each(|structure| structure.subhalos = 0);
        let mut rows = stopwatch.step(Stage::Merge, "sorting halos", || domain::collect_rows(world, vec![piece]));
        if header.settings.star_formation {
            let add = || star_formation::add(world, snapshot, &mut rows);
            stopwatch.step(Stage::Read, "summing star formation rates", add)?;
        }
        header.settings.subhalos = None;
        header.total_halos = world.reduce(rows.halos.len() as u64, Operation::Sum);
        header.total_members = world.reduce(rows.members.len() as u64, Operation::Sum);
        Ok((header, rows))
    }

    pub fn has_star_formation(&self) -> bool {
        self.header.settings.star_formation
    }
}
