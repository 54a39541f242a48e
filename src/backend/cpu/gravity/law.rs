//! The sums over pairs, for a vector of targets at a time. `kernels/gravity.cuh` is the twin.

use std::ops::Range;

use crate::backend::cpu::vectors::{LANES, Vectors, each_lane};

/// A position in softening lengths, and a mass.
pub type Point = [f32; 4];

/// 1 / √x is `FACTOR` times the two parts of [`inverse_root`], to within 1.7 × 10⁻⁵.
pub const FACTOR: f32 = 0.663_151_6;
/// Keeps the spline's root finite for coincident points.
const TINY: f32 = 1e-20;

/// A guess from the bits, and a minimax quadratic that corrects it. A hardware estimate would differ between machines,
/// and a root and a division take twice as long as all the rest.
#[inline(always)]
fn inverse_root(x: f32) -> (f32, f32) {
    let guess = f32::from_bits(0x5f20_0000 - (x.to_bits() >> 1));
    let error = (x * guess).mul_add(guess, -1.327_694);
    (guess, error.mul_add(error, 1.407_473_3))
}

#[inline(always)]
pub fn squared(x: f32, y: f32, z: f32, start: f32) -> f32 {
    x.mul_add(x, y.mul_add(y, z.mul_add(z, start)))
}

#[inline(always)]
pub fn smaller(a: f32, b: f32) -> f32 {
    if a < b { a } else { b }
}

#[inline(always)]
fn spline(r_squared: f32, sharpness: f32) -> f32 {
    let (guess, correction) = inverse_root(r_squared);
    let inverse = guess * correction * FACTOR;
    let u = r_squared * inverse * sharpness;
    let inner = (u * u).mul_add((u * u).mul_add(u.mul_add(-6.4, 9.6), -16.0 / 3.0), 2.8) * sharpness;
    let outer = (u * u).mul_add(u.mul_add(u.mul_add(u.mul_add(32.0 / 15.0, -9.6), 16.0), -32.0 / 3.0), 3.2);
    let outer = outer.mul_add(sharpness, inverse * (-1.0 / 15.0));
    let soft = if u < 0.5 { inner } else { outer };
    if u < 1.0 { soft } else { inverse }
}

/// Members whose depths are being summed.
#[derive(Clone, Copy)]
pub struct Targets<const N: usize> {
    pub axes: [[f32; N]; 3],
    pub sharpness: [f32; N],
    /// Their places among the sources, so that none feels itself.
    pub places: [u32; N],
}

/// Where sources are found.
#[derive(Clone, Copy)]
pub struct Sources<'a> {
    pub points: &'a [Point],
    /// Empty for Plummer's law.
    pub sharpness: &'a [f32],
}

/// Two sums, so that the order between their sources does not matter. The second is of those that need the spline or,
/// with Plummer's law, of single members.
#[derive(Clone, Copy)]
pub struct Sums<const N: usize> {
    plain: [f32; N],
    second: [f32; N],
}

impl<const N: usize> Sums<N> {
    pub const ZERO: Self = Self { plain: [0.0; N], second: [0.0; N] };

    #[inline(always)]
    pub fn depth(&self, lane: usize, sources: Sources<'_>) -> f32 {
        self.plain[lane].mul_add(FACTOR, self.second[lane] * if sources.sharpness.is_empty() { FACTOR } else { 1.0 })
    }

    /// Adds sources that are none of the targets, and are beyond the spline's reach if that is the law.
    #[inline(always)]
    pub fn add_plain(&mut self, targets: &Targets<N>, sources: Sources<'_>, listed: impl Iterator<Item = usize>) {
        let start = if sources.sharpness.is_empty() { 1.0 } else { TINY };
        let mut sums = self.plain;
        for source in listed {
            add_plain::<N, false>(&mut sums, targets, sources.points[source], source, start);
        }
        self.plain = sums;
    }

    /// Adds runs of four members that are none of the targets, by Plummer's law.
    #[inline(always)]
    pub fn add_fours(&mut self, targets: &Targets<N>, sources: Sources<'_>, fours: &[u32]) {
        let mut sums = self.second;
        for &four in fours {
            for point in sources.points.as_chunks::<4>().0[four as usize] {
                add_plain::<N, false>(&mut sums, targets, point, 0, 1.0);
            }
        }
        self.second = sums;
    }

    /// Adds any sources by the spline.
    #[inline(always)]
    pub fn add_soft(&mut self, targets: &Targets<N>, sources: Sources<'_>, listed: impl Iterator<Item = usize>) {
        let ([x, y, z], mut sums) = (&targets.axes, self.second);
        for source in listed {
            let (point, sharpness) = (sources.points[source], sources.sharpness[source]);
            for lane in 0..N {
                let r_squared = squared(x[lane] - point[0], y[lane] - point[1], z[lane] - point[2], TINY);
                let mass = if targets.places[lane] == source as u32 { 0.0 } else { point[3] };
                let softer = smaller(sharpness, targets.sharpness[lane]);
                sums[lane] = mass.mul_add(spline(r_squared, softer), sums[lane]);
            }
        }
        self.second = sums;
    }

    /// Adds sources by the spline, or by the plain law where one is beyond the spline's reach for all the targets.
    #[inline(always)]
    pub fn add_near_or_far(
        &mut self,
        vectors: impl Vectors,
        targets: &Targets<N>,
        sources: Sources<'_>,
        run: Range<usize>,
    ) {
        let ([x, y, z], softest) = (&targets.axes, targets.sharpness.into_iter().fold(f32::INFINITY, smaller));
        let mut sums = *self;
        for source in run {
            let (point, softer) = (sources.points[source], smaller(sources.sharpness[source], softest));
            let squares: [f32; N] = each_lane(
                #[inline(always)]
                |lane| squared(x[lane] - point[0], y[lane] - point[1], z[lane] - point[2], TINY),
            );
            let least = each_lane(|lane| squares[lane].to_bits().min(squares[N - LANES + lane].to_bits()));
            if vectors.below(least, (1.0 / (softer * softer)).to_bits()) == 0 {
                add_plain::<N, false>(&mut sums.plain, targets, point, source, TINY);
            } else {
                sums.add_soft(targets, sources, source..source + 1);
            }
        }
        *self = sums;
    }

    /// Adds a run of sources that may hold the targets, at any distance.
    #[inline(always)]
    pub fn add_directly(&mut self, targets: &Targets<N>, sources: Sources<'_>, run: Range<usize>) {
        if !sources.sharpness.is_empty() {
            return self.add_soft(targets, sources, run);
        }
        let mut sums = self.plain;
        for source in run {
            add_plain::<N, true>(&mut sums, targets, sources.points[source], source, 1.0);
        }
        self.plain = sums;
    }
}

#[inline(always)]
fn add_plain<const N: usize, const MAY_BE_OWN: bool>(
    sums: &mut [f32; N],
    targets: &Targets<N>,
    point: Point,
    source: usize,
    start: f32,
) {
    let [x, y, z] = &targets.axes;
    for lane in 0..N {
        let (guess, correction) =
            inverse_root(squared(x[lane] - point[0], y[lane] - point[1], z[lane] - point[2], start));
        let mass = if MAY_BE_OWN && targets.places[lane] == source as u32 { 0.0 } else { point[3] };
        sums[lane] = (guess * mass).mul_add(correction, sums[lane]);
    }
}
