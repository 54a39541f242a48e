//! A subhalo's members by distance from its centre, and what is read off that order.

use super::rules::GRAVITY;
use crate::ground::algorithms::sorting::{key_of, sort_with_ties, word};

/// The centre is the first, and the rotation curve starts after this many.
const TOO_FEW_FOR_AN_ORBIT: usize = 6;

/// One member, with its physical position from the subhalo's centre.
#[derive(Clone, Copy)]
pub struct Particle {
    pub kind: usize,
    pub mass: f64,
    pub position: [f64; 3],
    pub velocity: [f64; 3],
}

#[derive(Clone, Copy)]
pub struct Ring {
    pub radius: f64,
    /// The mass of this member and those before it.
    pub enclosed: f64,
    pub particle: usize,
}

pub struct Profile<'a> {
    pub particles: &'a [Particle],
    pub rings: Vec<Ring>,
}

/// The members inside the radius at which they have the virial density.
pub struct VirialSphere<'a> {
    pub rings: &'a [Ring],
    pub mass: f64,
    pub radius: f64,
}

impl<'a> Profile<'a> {
    /// `step` is a length that keeps the squared radii within single precision.
    pub fn new(particles: &'a [Particle], step: f64) -> Self {
        let squared = |particle: &Particle| particle.position.iter().map(|x| (x / step).powi(2)).sum::<f64>() as f32;
        let mut words =
            particles.iter().zip(0..).map(|(particle, index)| word(squared(particle).to_bits(), index)).collect();
        sort_with_ties(&mut words, &mut Vec::new(), |index| index);
        let mut enclosed = 0.0;
        let ring = |&word: &u64| {
            let particle = word as u32 as usize;
            enclosed += particles[particle].mass;
            Ring { radius: f64::from(f32::from_bits(key_of(word))).sqrt() * step, enclosed, particle }
        };
        Self { particles, rings: words.iter().map(ring).collect() }
    }

    /// The largest circular velocity, and its radius.
    pub fn peak(&self) -> (f64, f64) {
        let orbits = self.rings.iter().skip(TOO_FEW_FOR_AN_ORBIT).filter(|ring| ring.radius > 0.0);
        let higher = |best: (f64, f64), ring: &Ring| {
            if ring.enclosed > best.0 * ring.radius { (ring.enclosed / ring.radius, ring.radius) } else { best }
        };
        let (height, radius) = orbits.fold((0.0, 0.0), higher);
        ((GRAVITY * height).sqrt(), radius)
    }

    /// Midway between the last member with less than half of `total` at or within it, and the next. It is 0 if there
    /// is no such pair.
    pub fn half_mass_radius(&self, total: f64, counts: impl Fn(&Particle) -> bool) -> f64 {
        let (mut enclosed, mut last) = (0.0, None);
        for ring in self.rings.iter().filter(|ring| counts(&self.particles[ring.particle])) {
            enclosed += self.particles[ring.particle].mass;
            if enclosed >= 0.5 * total {
                return last.map_or(0.0, |last| 0.5 * (last + ring.radius));
            }
            last = Some(ring.radius);
        }
        0.0
    }

    /// `density` is physical. The outermost sphere counts, since bound members have no neighbour to mislead.
    pub fn virial_sphere(&self, density: f64) -> VirialSphere<'_> {
        let limit = density * 4.0 / 3.0 * std::f64::consts::PI;
        let last = self.rings.iter().rposition(|ring| ring.enclosed >= limit * ring.radius.powi(3)).unwrap_or(0);
        let mass = self.rings[last].enclosed;
        VirialSphere { rings: &self.rings[..=last], mass, radius: (mass / limit).cbrt() }
    }
}

/// The concentration of the NFW profile whose mass has this mean radius, in virial radii. It is 0 outside 1 to 1,000.
pub fn concentration(mean_radius: f64) -> f64 {
    let of_nfw = |c: f64| (c - 2.0 * c.ln_1p() + c / (1.0 + c)) / (c * (c.ln_1p() - c / (1.0 + c)));
    let (mut low, mut high) = (1.0, 1000.0);
    if !(of_nfw(high)..=of_nfw(low)).contains(&mean_radius) {
        return 0.0;
    }
    for _ in 0..24 {
        let middle = f64::sqrt(low * high);
        (low, high) = if of_nfw(middle) > mean_radius { (middle, high) } else { (low, middle) };
    }
    low
}
