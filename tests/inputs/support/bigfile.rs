//! Writing bigfile snapshots in all their variants.

use std::path::Path;

use super::{Simulation, ordered};

#[derive(Clone, Copy, Debug, Default)]
pub struct Bigfile {
    pub big_endian: bool,
    /// Lengths in Mpc/h, single precision, and the masses in the table. Otherwise as MP-Gadget writes.
    pub fastpm: bool,
    /// The power of a by which the stored velocities exceed the peculiar ones.
    pub velocity_power: f64,
    /// In the binary `attr`.
    pub old_attributes: bool,
    /// Beside the usual attributes.
    pub more: &'static [(&'static str, f64)],
}

impl Bigfile {
    /// Each column is split in its own way.
    pub fn write(self, root: &Path, simulation: &Simulation) {
        let (a, [matter, lambda, h]) = (simulation.scale_factor, simulation.cosmology);
        let length = if self.fastpm { 1.0 } else { 1e3 };
        let masses = simulation.families.each_ref().map(|family| family.masses.first().copied().unwrap_or(0.0));
        let mut attributes = vec![
            ("BoxSize", vec![simulation.box_size * length]),
            ("MassTable", masses.into()),
            ("TotNumPart", simulation.totals().map(|total| total as f64).into()),
        ];
        let own =
            if self.fastpm { [("ScalingFactor", a), ("OmegaM", matter)] } else { [("Time", a), ("Omega0", matter)] };
        let scalars =
            own.into_iter().chain([("OmegaLambda", lambda), ("HubbleParam", h)]).chain(self.more.iter().copied());
        attributes.extend(scalars.map(|(name, value)| (name, vec![value])));
        self.attributes(&root.join("Header"), &attributes);

        for (kind, family) in simulation.families.iter().enumerate() {
            let block = |name: &str| root.join(kind.to_string()).join(name);
            self.floats(&block("Position"), !self.fastpm, 3, 17, family.positions.iter().map(|x| x * length));
            let factor = a.powf(self.velocity_power);
            self.floats(&block("Velocity"), false, 3, 3, family.velocities.iter().map(|v| v * factor));
            let ids = family.ids.iter().flat_map(|id| ordered(id.to_le_bytes(), self.big_endian));
            self.column(&block("ID"), "u8", 1, 1, &Vec::from_iter(ids));
            if !self.fastpm {
                self.floats(&block("Mass"), false, 1, 2, family.masses.iter().copied());
            }
        }
    }

    pub fn attributes(self, block: &Path, attributes: &[(&str, Vec<f64>)]) {
        let (dtype, mut file) = (if self.big_endian { ">f8" } else { "<f8" }, Vec::new());
        for (name, values) in attributes {
            let bytes = values.iter().flat_map(|value| ordered(value.to_le_bytes(), self.big_endian));
            if self.old_attributes {
                file.extend([values.len(), name.len()].map(|len| (len as u32).to_ne_bytes()).concat());
                file.extend(format!("{dtype:\0<8}{name}").bytes().chain(bytes));
            } else {
                let hex = String::from_iter(bytes.map(|byte| format!("{byte:02X}")));
                file.extend(format!("{name} {dtype} {} {hex} #HUMANE [ 0 ]\n", values.len()).bytes());
            }
        }
        std::fs::create_dir_all(block).unwrap();
        std::fs::write(block.join(if self.old_attributes { "attr" } else { "attr-v2" }), file).unwrap();
    }

    fn floats(self, block: &Path, double: bool, members: usize, files: usize, values: impl Iterator<Item = f64>) {
        let bytes = |value: f64| match double {
            true => ordered(value.to_le_bytes(), self.big_endian).to_vec(),
            false => ordered((value as f32).to_le_bytes(), self.big_endian).to_vec(),
        };
        self.column(block, if double { "f8" } else { "f4" }, members, files, &Vec::from_iter(values.flat_map(bytes)));
    }

    pub fn column(self, block: &Path, dtype: &str, members: usize, files: usize, bytes: &[u8]) {
        let row_bytes = members * dtype[1..].parse::<usize>().unwrap();
        let (rows, order) = (bytes.len() / row_bytes, if self.big_endian { '>' } else { '<' });
        let files = if rows == 0 { 0 } else { files };
        let mut header = format!("DTYPE: {order}{dtype}\nNMEMB: {members}\nNFILE: {files}\n");
        std::fs::create_dir_all(block).unwrap();
        for file in 0..files {
            let [start, end] = [file, file + 1].map(|file| rows * file / files);
            header += &format!("{file:06X}: {} : 0 : 0\n", end - start);
            std::fs::write(block.join(format!("{file:06X}")), &bytes[start * row_bytes..end * row_bytes]).unwrap();
        }
        std::fs::write(block.join("header"), header).unwrap();
    }
}
