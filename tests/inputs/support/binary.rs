//! Writing GADGET binary files in all their variants.

use std::fs::File;
use std::io::{Seek, SeekFrom, Write};
use std::os::unix::fs::FileExt;
use std::path::Path;

use super::{Family, Simulation};

/// Where fields lie in a format 1 file with the classic header.
pub mod offset {
    pub const DM_COUNT: u64 = 8;
    pub const DM_MASS: u64 = 36;
    pub const TIME: u64 = 76;
    pub const TOTALS: u64 = 100;
    pub const FILES: u64 = 128;
    pub const BOX_SIZE: u64 = 132;
    pub const OMEGA_MATTER: u64 = 140;
    pub const HIGH_WORDS: u64 = 172;
}

pub fn patch(path: &Path, offset: u64, bytes: &[u8]) {
    File::options().write(true).open(path).unwrap().write_all_at(bytes, offset).unwrap();
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Binary {
    pub labelled: bool,
    pub big_endian: bool,
    pub double_positions: bool,
    /// Velocities and masses.
    pub double_rest: bool,
    pub long_ids: bool,
    pub without_ids: bool,
    pub without_masses: bool,
    /// As GEAR writes.
    pub second_header: bool,
    /// The number of types in GADGET-4's own header.
    pub gadget4_types: Option<usize>,
    /// Gas particles that are only a hole in a sparse file.
    pub hollow_gas: u64,
    /// The marker of a block of 2 GiB or more, in place of its size modulo 2³².
    pub oversized_marker: Option<u32>,
}

impl Binary {
    pub fn write(self, path: &Path, simulation: &Simulation) {
        self.write_piece(path, simulation, 0, 1);
    }

    pub fn write_split(self, stem: &Path, simulation: &Simulation, files: usize) {
        for number in 0..files {
            self.write_piece(format!("{}.{number}", stem.display()).as_ref(), simulation, number, files);
        }
    }

    fn write_piece(self, path: &Path, simulation: &Simulation, number: usize, files: usize) {
        let families = simulation.piece(number, files);
        let floats =
            |double, values: &dyn Fn(&Family) -> Vec<f64>| self.floats(double, families.iter().flat_map(values));
        let stored = |family: &Family| family.velocities.iter().map(|v| v / simulation.scale_factor.sqrt()).collect();
        let masses = floats(self.double_rest, &|family| if family.individual { family.masses.clone() } else { vec![] });
        let ids = self.integers(self.long_ids, families.iter().flat_map(|family| family.ids.clone()));
        let hole = |wide: bool, values: u64| self.hollow_gas * values * if wide { 8 } else { 4 };

        let mut file = File::create(path).unwrap();
        let mut block = |label: &[u8; 4], hole: u64, payload: Vec<u8>| {
            if hole > 0 || !payload.is_empty() {
                self.block(&mut file, label, hole, &payload);
            }
        };
        block(b"HEAD", 0, self.header(simulation, &families, files));
        if self.second_header {
            block(b"CHEM", 0, vec![7; 256]);
        }
        block(
            b"POS ",
            hole(self.double_positions, 3),
            floats(self.double_positions, &|family| family.positions.clone()),
        );
        if self.labelled {
            block(b"INFO", 0, vec![1; 40]);
        }
        block(b"VEL ", hole(self.double_rest, 3), floats(self.double_rest, &stored));
        if !self.without_ids {
            block(b"ID  ", hole(self.long_ids, 1), ids);
        }
        if self.without_masses {
            return;
        }
        block(b"MASS", 0, masses);
        block(b"U   ", 0, self.floats(self.double_rest, families[0].ids.iter().map(|_| 1e4)));
    }

    fn block(self, file: &mut File, label: &[u8; 4], hole: u64, payload: &[u8]) {
        let size = hole + payload.len() as u64;
        let word = |value: u64| self.integers(false, [value]);
        let marker = word(self.oversized_marker.filter(|_| size >= 1 << 31).map_or(size, u64::from));
        if self.labelled {
            file.write_all(&[word(8), label.to_vec(), word(size + 8), word(8)].concat()).unwrap();
        }
        file.write_all(&marker).unwrap();
        file.seek(SeekFrom::Current(hole as i64)).unwrap();
        file.write_all(&[payload, &marker].concat()).unwrap();
    }

    fn header(self, simulation: &Simulation, families: &[Family; 6], files: usize) -> Vec<u8> {
        let (mut counts, mut totals) = (families.each_ref().map(|family| family.ids.len() as u64), simulation.totals());
        let mut masses = simulation.families.each_ref().map(Family::header_mass);
        if self.hollow_gas > 0 {
            (counts[0], totals[0], masses[0]) = (self.hollow_gas, self.hollow_gas, 1e-9);
        }
        let epoch = self.floats(true, [simulation.scale_factor, simulation.redshift()]);
        let box_size = self.floats(true, [simulation.box_size]);
        if let Some(types) = self.gadget4_types {
            let [counts, totals] = [counts, totals].map(|values| self.integers(true, values.into_iter().take(types)));
            let masses = self.floats(true, masses.into_iter().take(types));
            return [counts, totals, masses, epoch, box_size, self.integers(false, [files as u64]), vec![0; 20]]
                .concat();
        }
        let mut header = [self.integers(false, counts), self.floats(true, masses), epoch, vec![0; 8]].concat();
        header.extend(self.integers(false, totals.into_iter().chain([0, files as u64])));
        header.extend([box_size, self.floats(true, simulation.cosmology)].concat());
        header.resize(256, 0);
        header
    }

    fn floats(self, double: bool, values: impl IntoIterator<Item = f64>) -> Vec<u8> {
        self.integers(
            double,
            values.into_iter().map(|x| if double { x.to_bits() } else { (x as f32).to_bits().into() }),
        )
    }

    fn integers(self, long: bool, values: impl IntoIterator<Item = u64>) -> Vec<u8> {
        let width = if long { 8 } else { 4 };
        let mut bytes = Vec::new();
        for value in values {
            let (big, little) = (value.to_be_bytes(), value.to_le_bytes());
            bytes.extend(if self.big_endian { &big[8 - width..] } else { &little[..width] });
        }
        bytes
    }
}
