//! Spherical overdensity masses, from a few questions about the mass in shells.
//!
//! The mass is that within the last particle, going outwards, before the sphere first falls below a density. Binned
//! weights show that no particle of most bins can be the one, and only the few bins in doubt are listed. Inside a
//! larger halo the sphere leaps to where the mass that it has already would have the limit's density.
//!
//! Light particles at the centre sample the gaps between the first few of dark matter, where the density is only shot
//! noise. So with them, a sphere is tested as if it held at least those few.

use crate::backend::{Shell, Sighting, weight};
use crate::ground::space::cube::Cube;
use crate::ground::space::lattice::Position;

/// Distances in an octave of r².
const OCTAVE: u32 = 1 << 23;
/// A shell with about this many particles or fewer is listed, not binned again.
const FEW: f64 = 1024.0;
/// A shell in doubt is cut off after this many bins, so that the next bins are finer.
const MOST_BINS_IN_DOUBT: usize = 8;
/// Particles are light if this many weigh less than one of dark matter.
const LIGHT: f64 = 8.0;
/// The particles of dark matter that a sphere is then taken to hold.
const FIRST_FEW: f64 = 3.0;

/// The four definitions of `Structure::overdensity_masses`.
#[derive(Clone, Copy, Debug)]
pub struct Overdensities {
    /// Weight over r³ at each definition's edge, with r in steps.
    limits: [f64; 4],
    step: f64,
    /// Of the weights.
    pub scale: f32,
    lightest: u64,
    /// The least weight with which a sphere is tested.
    floor: u64,
    /// The distance at which spheres end.
    furthest: u32,
}

impl Overdensities {
    /// `dark_mass` is that of a particle of the finest dark matter, or 0.
    pub fn new(densities: [f64; 4], cube: Cube, scale: f32, lightest_mass: f32, dark_mass: f64) -> Self {
        let step = cube.step();
        let limits =
            densities.map(|density| density * 4.0 / 3.0 * std::f64::consts::PI * step.powi(3) * f64::from(scale));
        // Beyond half of a periodic box a sphere would meet itself.
        let furthest = 2f32.powi(if cube.origin.is_some() { 64 } else { 62 }).to_bits();
        let has_light = LIGHT * f64::from(lightest_mass) < dark_mass;
        let floor = if has_light { weight((FIRST_FEW * dark_mass) as f32, scale) } else { 0 };
        Self { limits, step, scale, lightest: weight(lightest_mass, scale), floor, furthest }
    }

    /// It can only become false as the distance grows, and true as the weight does, rounding included.
    fn is_dense(&self, definition: usize, weight: u64, distance: u32) -> bool {
        let (ratio, squared) =
            (weight.max(self.floor) as i64 as f64 / self.limits[definition], f64::from(f32::from_bits(distance)));
        ratio * ratio >= squared * squared * squared
    }

    /// A sphere of at least this weight is dense at every lesser distance.
    fn reach(&self, definition: usize, weight: f64) -> u32 {
        ((weight / self.limits[definition]).cbrt().powi(2) as f32).to_bits().saturating_sub(4).min(self.furthest)
    }

    /// The radii in comoving Mpc/h at which those masses have exactly their densities.
    pub fn radii(&self, masses: [f64; 4]) -> [f32; 4] {
        std::array::from_fn(|i| ((masses[i] * f64::from(self.scale) / self.limits[i]).cbrt() * self.step) as f32)
    }
}

/// What one definition needs next.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Need {
    /// The first bins, which all definitions share.
    Start,
    /// Bins or a list up to a distance.
    Bins(u32),
    List(u32),
    /// To go on outwards from a sphere of this weight, with a shell that is this many times as thick as usual.
    More {
        weight: u64,
        stride: u32,
    },
    Nothing {
        weight: u64,
    },
}

#[derive(Clone, Copy, Debug)]
struct Front {
    /// The sphere is dense at every particle nearer than this.
    safe: u32,
    need: Need,
    /// Which of the last shells was for this definition.
    shell: Option<usize>,
}

/// One halo's four spheres, as far as they are known.
pub struct Growth {
    centre: Position,
    fronts: [Front; 4],
    /// Of the friends-of-friends halo, from which the spheres are guessed.
    weight: f64,
    members: u64,
}

impl Growth {
    pub fn new(definitions: &Overdensities, centre: Position, mass: f64, members: u64) -> Self {
        let front =
            |i| Front { safe: definitions.reach(i, definitions.lightest as f64), need: Need::Start, shell: None };
        Self { centre, fronts: std::array::from_fn(front), weight: mass * f64::from(definitions.scale), members }
    }

    /// In 10¹⁰ Msun/h, once all are known.
    pub fn masses(&self, definitions: &Overdensities) -> Option<[f64; 4]> {
        let mass = |front: Front| match front.need {
            Need::Nothing { weight } => Some(weight as f64 / f64::from(definitions.scale)),
            _ => None,
        };
        let [a, b, c, d] = self.fronts.map(mass);
        Some([a?, b?, c?, d?])
    }

    fn particles_in(&self, weight: u64) -> f64 {
        weight as f64 * self.members as f64 / self.weight
    }

    fn binned(&self, inner: u32, outer: u32, most_bins: u32) -> Shell {
        let shift = (outer - inner).div_ceil(most_bins).next_power_of_two().ilog2();
        Shell { centre: self.centre, inner, outer, shift }
    }

    /// Adds the shells that are needed next, at least one unless all the masses are known.
    pub fn ask(&mut self, definitions: &Overdensities, shells: &mut Vec<Shell>) {
        let mut strictest_first = [0, 1, 2, 3];
        strictest_first.sort_by(|&a, &b| definitions.limits[b].total_cmp(&definitions.limits[a]));
        let (first, mut is_marching) = (shells.len(), false);
        for definition in strictest_first {
            let Front { safe, need, .. } = self.fronts[definition];
            let safe = safe.min(definitions.furthest - 1);
            let shell = match need {
                Need::Start if shells.len() > first => Some(shells[first]),
                Need::Start => {
                    let outer = definitions.reach(strictest_first[3], 2.0 * self.weight).max(safe + 1);
                    Some(self.binned(safe, outer, (64 + self.members / 8).min(1024) as u32))
                }
                Need::Bins(outer) => Some(self.binned(safe, outer, 256)),
                Need::List(outer) => Some(Shell { centre: self.centre, inner: safe, outer, shift: Shell::LISTED }),
                // A looser sphere waits for a stricter one, from whose edge it can then leap.
                Need::More { weight, stride } if !std::mem::replace(&mut is_marching, true) => {
                    // Finding the sphere's surface costs as much as binning about this many.
                    let particles = self.particles_in(weight).max(1.0);
                    let share = (particles.powf(2.0 / 3.0).max(256.0) / particles).min(2.0);
                    let width =
                        (share * f64::from(stride) * f64::from(OCTAVE)).clamp(1.0, f64::from(16 * OCTAVE)) as u32;
                    Some(self.binned(safe, (safe + width).min(definitions.furthest), 64))
                }
                Need::More { .. } | Need::Nothing { .. } => None,
            };
            self.fronts[definition].shell = shell.map(|shell| add_or_join(shells, first, shell));
        }
    }

    /// `answer` gives, for the index of a shell, the shell, its weights and its sightings by rising distance.
    pub fn learn<'a>(
        &mut self,
        definitions: &Overdensities,
        answer: impl Fn(usize) -> (Shell, &'a [u64], &'a [Sighting]),
    ) {
        for definition in 0..4 {
            let Some((shell, weights, sightings)) = self.fronts[definition].shell.map(&answer) else { continue };
            let decided = match shell.is_listed() {
                true => by_particles(definitions, definition, weights[0], sightings),
                false => self.by_bins(definitions, definition, shell, weights),
            };
            self.fronts[definition].need = decided.unwrap_or_else(|weight| {
                let stride = match self.fronts[definition].need {
                    Need::More { stride, .. } if self.particles_in(weight - weights[0]) < 32.0 => {
                        stride.saturating_mul(4)
                    }
                    _ => 1,
                };
                let safe = &mut self.fronts[definition].safe;
                *safe = shell.outer.max(*safe);
                if shell.outer == definitions.furthest {
                    Need::Nothing { weight }
                } else {
                    Need::More { weight, stride }
                }
            });
        }
        self.leap(definitions);
    }

    /// Each sphere that goes on has at least the weight of any stricter one.
    fn leap(&mut self, definitions: &Overdensities) {
        let known = self.fronts.map(|front| match front.need {
            Need::More { weight, .. } | Need::Nothing { weight } => weight,
            _ => 0,
        });
        let edges = self.fronts.map(|front| front.safe);
        for (definition, front) in self.fronts.iter_mut().enumerate() {
            let Need::More { weight, .. } = &mut front.need else { continue };
            for other in (0..4).filter(|&other| definitions.limits[other] >= definitions.limits[definition]) {
                *weight = known[other].max(*weight);
                front.safe = front.safe.max(edges[other]);
            }
            front.safe = front.safe.max(definitions.reach(definition, *weight as f64));
        }
    }

    /// The error is the weight within the shell, if it is dense throughout.
    fn by_bins(
        &mut self,
        definitions: &Overdensities,
        definition: usize,
        shell: Shell,
        weights: &[u64],
    ) -> Result<Need, u64> {
        let edge = |bin: usize| (u64::from(shell.inner) + ((bin as u64) << shell.shift)).min(shell.outer.into()) as u32;
        let (safe, bins) = (self.fronts[definition].safe, &weights[1..]);
        let mut within = weights[0];
        for (bin, &weight) in bins.iter().enumerate() {
            // A bin of one distance is decided by its whole weight, and any other by its lightest particle.
            let least = if shell.shift == 0 { weight } else { definitions.lightest };
            if weight == 0
                || edge(bin + 1) <= safe
                || definitions.is_dense(definition, within + least, edge(bin + 1) - 1)
            {
                within += weight;
                continue;
            }
            self.fronts[definition].safe = safe.max(edge(bin));
            let (mut end, mut total) = (bin, within);
            for &weight in bins[bin..].iter().take(MOST_BINS_IN_DOUBT) {
                (end, total) = (end + 1, total + weight);
                if weight > 0 && !definitions.is_dense(definition, total, edge(end - 1)) {
                    if end == bin + 1 {
                        return Ok(Need::Nothing { weight: within });
                    }
                    break;
                }
            }
            let is_few = self.particles_in(total - within) <= FEW;
            return Ok(if is_few { Need::List(edge(end)) } else { Need::Bins(edge(end)) });
        }
        Err(within)
    }
}

/// As [`Growth::by_bins`]. Particles at one distance count together.
fn by_particles(
    definitions: &Overdensities,
    definition: usize,
    mut within: u64,
    sightings: &[Sighting],
) -> Result<Need, u64> {
    for together in sightings.chunk_by(|a, b| a.distance == b.distance) {
        let added: u64 = together.iter().map(|sighting| weight(sighting.mass, definitions.scale)).sum();
        if added > 0 && !definitions.is_dense(definition, within + added, together[0].distance) {
            return Ok(Need::Nothing { weight: within });
        }
        within += added;
    }
    Err(within)
}

/// The index of a shell, from `first` on, that serves for `new`. Lists that overlap become one.
fn add_or_join(shells: &mut Vec<Shell>, first: usize, new: Shell) -> usize {
    let overlaps = |old: &Shell| old.is_listed() && new.is_listed() && old.inner <= new.inner && new.inner <= old.outer;
    let Some(index) = shells[first..].iter().position(|old| *old == new || overlaps(old)) else {
        shells.push(new);
        return shells.len() - 1;
    };
    shells[first + index].outer = shells[first + index].outer.max(new.outer);
    first + index
}
