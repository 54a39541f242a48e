//! Writing Tipsy snapshots in all their variants.

use std::path::{Path, PathBuf};

use super::{Simulation, ordered};

#[derive(Clone, Copy, Debug, Default)]
pub enum Iord {
    #[default]
    Text,
    /// With this many bytes an ID.
    Binary(usize),
    Absent,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Tipsy {
    pub little_endian: bool,
    /// How many of the numbers after the mass are doubles. Above 6, all are, and the mass too.
    pub doubles: usize,
    pub pad: u32,
    pub iord: Iord,
}

/// In units of the box.
pub const SOFTENING: f64 = 0.0014;
pub const TEMPERATURE: f64 = 1e4;
/// √(8π/3).
const HUBBLE: f64 = 2.894_405;

/// The parameter file of a run whose outputs are `run.NNNNNN`, with the units given as Gasoline has them.
pub fn parameters(simulation: &Simulation) -> String {
    let ([matter, lambda, h], side) = (simulation.cosmology, simulation.box_size);
    format!(
        "achOutName = run\nbComove = 1\nbPeriodic = 1 # a box\ndHubble0 = {HUBBLE}\ndOmega0 = {matter}\n\
         dLambda = {lambda}\n#dKpcUnit = 1\ndKpcUnit = {}\ndMsolUnit = {:e}\n",
        1e3 * side / h,
        2.775_366e11 * side.powi(3) / h
    )
}

pub fn with_ending(path: &Path, ending: &str) -> PathBuf {
    format!("{}{ending}", path.display()).into()
}

impl Tipsy {
    /// With its `.iord`, and a parameter file beside it. Types 1 to 3 are all dark.
    pub fn write(self, path: &Path, simulation: &Simulation) {
        let families = &simulation.families;
        let count = |types: std::ops::Range<usize>| simulation.totals()[types].iter().sum::<u64>() as u32;
        let word = |word: u32| ordered(word.to_le_bytes(), !self.little_endian);
        let mut bytes = ordered(simulation.scale_factor.to_le_bytes(), !self.little_endian).to_vec();
        bytes.extend([count(0..6), 3, count(0..1), count(1..4), count(4..6), self.pad].map(word).concat());

        let side = simulation.box_size;
        let (speed, mass) = (simulation.scale_factor * 100.0 * side / HUBBLE, 27.753_66 * side.powi(3));
        for (kind, family) in families.iter().enumerate() {
            let own: &[f64] = match kind {
                0 => &[5.0, TEMPERATURE, SOFTENING, 0.0, -1.0],
                4 => &[0.0, 0.1, 2.0 * SOFTENING, -1.0],
                5 => &[0.0, -0.1, 3.0 * SOFTENING, -1.0],
                _ => &[SOFTENING * (kind * kind) as f64, -1.0],
            };
            for row in 0..family.ids.len() {
                let position = family.positions[3 * row..][..3].iter().map(|x| x / side - 0.5);
                let velocity = family.velocities[3 * row..][..3].iter().map(|v| v / speed);
                let numbers = [family.masses[row] / mass].into_iter().chain(position).chain(velocity);
                for (place, number) in numbers.chain(own.iter().copied()).enumerate() {
                    if self.doubles > 6 || (1..=self.doubles).contains(&place) {
                        bytes.extend(ordered(number.to_le_bytes(), !self.little_endian));
                    } else {
                        bytes.extend(word((number as f32).to_bits()));
                    }
                }
            }
        }
        std::fs::write(path, bytes).unwrap();
        std::fs::write(path.with_file_name("settings.param"), parameters(simulation)).unwrap();

        let ids = families.iter().flat_map(|family| family.ids.iter().copied());
        let list: Vec<u8> = match self.iord {
            Iord::Absent => return,
            Iord::Text => {
                [count(0..6).into()].into_iter().chain(ids).flat_map(|id| format!("{id}\n").into_bytes()).collect()
            }
            Iord::Binary(4) => [count(0..6)].into_iter().chain(ids.map(|id| id as u32)).flat_map(word).collect(),
            Iord::Binary(_) => word(count(0..6))
                .into_iter()
                .chain(ids.flat_map(|id| ordered(id.to_le_bytes(), !self.little_endian)))
                .collect(),
        };
        std::fs::write(with_ending(path, ".iord"), list).unwrap();
    }
}
