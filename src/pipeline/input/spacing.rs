//! The mean spacing of the linked particles, which `b_fof` multiplies.

use super::open_boundary::Survey;
use super::share::count;
use crate::ground::records::cosmology::CRITICAL_DENSITY;
use crate::ground::records::particles::TYPE_COUNT;
use crate::snapshot::Snapshot;

/// Particles that hold less of a volume's mass than this do not fill it, even with baryons beside them.
const MOST_OF_THE_MASS: f64 = 0.6;

/// The cube that the particles are taken to fill.
#[derive(Clone, Copy)]
pub struct Filled {
    /// In comoving Mpc/h.
    side: f64,
    evidence: Evidence,
}

#[derive(Clone, Copy, PartialEq)]
enum Evidence {
    /// The snapshot's box, or that from which it was cut.
    Box,
    /// What the particles' mass takes up at the mean density.
    Mass,
    Extent,
}

impl Filled {
    /// `survey` is there if the boundary is open.
    pub fn of(snapshot: &Snapshot, survey: Option<&Survey>) -> Self {
        let header = snapshot.header();
        let whole_box = Self { side: header.box_size, evidence: Evidence::Box };
        let Some(survey) = survey else { return whole_box };
        let sides = snapshot.sides(survey.linked);
        let by_mass = survey.mass.zip(mean_density(snapshot)).map(|(mass, density)| mass / density);
        let spans_box = sides.iter().all(|side| (0.95..=1.0).contains(&(side / header.box_size)));
        let fills_box = spans_box && by_mass.is_none_or(|volume| volume > MOST_OF_THE_MASS * header.box_size.powi(3));
        if fills_box || (header.parent_counts.is_some() && header.box_size > 0.0) {
            return whole_box;
        }
        match by_mass {
            Some(volume) => Self { side: volume.cbrt(), evidence: Evidence::Mass },
            None => Self { side: sides.iter().product::<f64>().cbrt(), evidence: Evidence::Extent },
        }
    }

    /// In comoving Mpc/h. It is 0 for particles that lie in a plane.
    pub fn spacing(self, snapshot: &Snapshot, linked: &[usize]) -> f64 {
        self.side / self.count(snapshot, linked).cbrt()
    }

    fn count(self, snapshot: &Snapshot, types: &[usize]) -> f64 {
        let parent = snapshot.header().parent_counts.filter(|_| self.evidence == Evidence::Box);
        let in_parent = parent.map_or(0, |counts| types.iter().fold(0, |sum, &kind| counts[kind].saturating_add(sum)));
        count(snapshot, types).max(in_parent) as f64
    }

    /// Says what the spacing rests on, and warns if it cannot be what the user has in mind.
    pub fn explain(self, snapshot: &Snapshot, linked: &[usize]) {
        let path = snapshot.path().display();
        match self.evidence {
            Evidence::Box => {}
            Evidence::Mass => log::info!("the mean spacing is the one that the particles have at the mean density"),
            Evidence::Extent => {
                return log::warn!(
                    "{path}: with no box and no mean density, --b-fof uses the mean spacing over the particles' extent, \
                     which the outermost ones decide; consider --linking-length"
                );
            }
        }
        if let Some(share) = self.resolved_share(snapshot, linked).filter(|&share| share < MOST_OF_THE_MASS) {
            log::warn!(
                "{path}: at the mass of the lightest, the dark matter particles to link hold only {share:.2e} of the \
                 box's mass, as in a zoom or a subsample; --b-fof uses their mean spacing over the whole box, so \
                 consider --linking-length"
            );
        }
    }

    /// The share of the cube's mass that the linked dark matter would hold if it were all like its lightest particles.
    fn resolved_share(self, snapshot: &Snapshot, linked: &[usize]) -> Option<f64> {
        let mut dark: Vec<usize> = linked.iter().copied().filter(|kind| (1..=3).contains(kind)).collect();
        // Linked baryons are in a zoom if the dark matter is.
        if dark.is_empty() {
            dark.push(1);
        }
        let lightest = dark.iter().filter_map(|&kind| snapshot.lightest_mass(kind)).reduce(f64::min)?;
        let (particles, whole) = match mean_density(snapshot) {
            Some(density) => (self.count(snapshot, &dark), density * self.side.powi(3)),
            None => (count(snapshot, &dark) as f64, (0..TYPE_COUNT).map(|kind| snapshot.estimate_mass(kind)).sum()),
        };
        Some(lightest * particles / whole)
    }
}

/// In 10¹⁰ Msun/h per comoving (Mpc/h)³.
fn mean_density(snapshot: &Snapshot) -> Option<f64> {
    let cosmology = snapshot.header().cosmology;
    Some(cosmology.omega_matter.filter(|_| !cosmology.is_static)? * CRITICAL_DENSITY)
}
