//! A snapshot's content, apart from any file format.

use std::ops::Range;

use crate::common::sample;

/// In Mpc/h, peculiar km/s and 10¹⁰ Msun/h, until it is scaled.
#[derive(Clone)]
pub struct Simulation {
    pub box_size: f64,
    pub scale_factor: f64,
    /// Ωm, ΩΛ and h.
    pub cosmology: [f64; 3],
    /// By type.
    pub families: [Family; 6],
}

#[derive(Clone, Default)]
pub struct Family {
    pub positions: Vec<f64>,
    pub velocities: Vec<f64>,
    pub ids: Vec<u64>,
    pub masses: Vec<f64>,
    /// Whether the masses are stored one by one, and not in the header.
    pub individual: bool,
}

impl Family {
    /// Particles at one point, which would be a halo if they were linked by mistake.
    pub fn clump(count: usize, first_id: u64, individual: bool) -> Self {
        let ids = (first_id..).take(count).collect();
        Self {
            positions: vec![1.0; 3 * count],
            velocities: vec![0.0; 3 * count],
            ids,
            masses: vec![0.125; count],
            individual,
        }
    }

    pub fn header_mass(&self) -> f64 {
        self.masses.first().copied().filter(|_| !self.individual).unwrap_or(0.0)
    }

    /// The particles at the given rows, in that order.
    pub fn chosen(&self, rows: impl Iterator<Item = usize>) -> Self {
        let mut chosen = Self { individual: self.individual, ..Self::default() };
        for row in rows {
            chosen.positions.extend(&self.positions[3 * row..][..3]);
            chosen.velocities.extend(&self.velocities[3 * row..][..3]);
            chosen.ids.push(self.ids[row]);
            chosen.masses.push(self.masses[row]);
        }
        chosen
    }

    /// The particles whose positions pass a test.
    pub fn within(&self, test: impl Fn(&[f64]) -> bool) -> Self {
        self.chosen((0..self.ids.len()).filter(|row| test(&self.positions[3 * row..][..3])))
    }

    fn rows(&self, rows: Range<usize>) -> Self {
        Self {
            positions: self.positions[3 * rows.start..3 * rows.end].to_vec(),
            velocities: self.velocities[3 * rows.start..3 * rows.end].to_vec(),
            ids: self.ids[rows.clone()].to_vec(),
            masses: self.masses[rows].to_vec(),
            individual: self.individual,
        }
    }
}

impl Simulation {
    /// The sample's particles at a = 1/4, where a wrong power of a shows and the right one does not round.
    pub fn sample() -> Self {
        const COUNT: usize = 32768;
        let bytes = std::fs::read(sample()).unwrap();
        let words = |start: usize, len: usize| bytes[start..start + 4 * len].as_chunks::<4>().0.iter().copied();
        let floats = |start| words(start, 3 * COUNT).map(|word| f32::from_le_bytes(word).into()).collect();
        let mut families: [Family; 6] = Default::default();
        families[1] = Family {
            positions: floats(268),
            velocities: floats(276 + 12 * COUNT),
            ids: words(284 + 24 * COUNT, COUNT).map(|word| u32::from_le_bytes(word).into()).collect(),
            masses: vec![f64::from_le_bytes(bytes[36..44].try_into().unwrap()); COUNT],
            individual: false,
        };
        Self { box_size: 16.0, scale_factor: 0.25, cosmology: [0.308, 0.692, 0.678], families }
    }

    /// With gas before the dark matter, and boundary particles and stars after it.
    pub fn with_other_types(mut self) -> Self {
        self.families[0] = Family::clump(100, 100_000, true);
        self.families[2] = Family::clump(30, 200_000, false);
        self.families[4] = Family::clump(2, 300_000, true);
        self
    }

    pub fn without(mut self, kind: usize) -> Self {
        self.families[kind] = Family::default();
        self
    }

    /// With only the first few dark matter particles, which keep the total mass.
    pub fn thinned(mut self, count: usize) -> Self {
        let mass = self.families[1].masses.iter().sum::<f64>() / count as f64;
        self.families[1] = Family { masses: vec![mass; count], ..self.families[1].rows(0..count) };
        self
    }

    /// With each stored length, mass and velocity multiplied by a factor.
    pub fn scaled(mut self, length: f64, mass: f64, velocity: f64) -> Self {
        self.box_size *= length;
        for family in &mut self.families {
            for (values, factor) in
                [(&mut family.positions, length), (&mut family.masses, mass), (&mut family.velocities, velocity)]
            {
                values.iter_mut().for_each(|value| *value *= factor);
            }
        }
        self
    }

    /// The particles of one of several files.
    pub fn piece(&self, number: usize, files: usize) -> [Family; 6] {
        let share =
            |family: &Family| family.rows(family.ids.len() * number / files..family.ids.len() * (number + 1) / files);
        self.families.each_ref().map(share)
    }

    pub fn totals(&self) -> [u64; 6] {
        self.families.each_ref().map(|family| family.ids.len() as u64)
    }

    pub fn redshift(&self) -> f64 {
        1.0 / self.scale_factor - 1.0
    }
}
