//! Writing RAMSES outputs in all their variants.

use std::path::Path;

use super::{Simulation, ordered};

#[derive(Clone, Copy, Debug, Default)]
pub struct Ramses {
    /// Without families, and with the Mpc of that time.
    pub old: bool,
    pub big_endian: bool,
    pub single: bool,
    pub long_ids: bool,
    pub potential: bool,
    /// Without the descriptor and the header file.
    pub bare: bool,
    /// The ranks in a group's folder, or 0.
    pub group_size: usize,
}

/// A type and a row.
type Particle = (usize, usize);

impl Ramses {
    /// The types lie mixed in each file, and the second has no particles. Type 0 is written as tracers.
    pub fn write(self, output: &Path, number: u32, simulation: &Simulation, ranks: usize) {
        let rows = |kind: usize| (0..simulation.families[kind].ids.len()).map(move |row| (kind, row));
        let mut particles: Vec<Particle> = (0..6).flat_map(rows).collect();
        particles.sort_by_key(|&(kind, row)| (row << 30) / simulation.families[kind].ids.len());
        let mut shares = particles.chunks(particles.len().div_ceil((ranks - 1).max(1)));
        let folder = |rank: usize| match self.group_size {
            0 => output.to_owned(),
            size => output.join(format!("group_{:05}", rank / size + 1)),
        };
        for rank in 0..ranks {
            let share = if rank == 1 { &[] } else { shares.next().unwrap_or_default() };
            std::fs::create_dir_all(folder(rank)).unwrap();
            let path = folder(rank).join(format!("part_{number:05}.out{:05}", rank + 1));
            std::fs::write(path, self.part(simulation, share, ranks)).unwrap();
        }

        let save = |name: String, text: String| std::fs::write(folder(0).join(name), text).unwrap();
        save(format!("info_{number:05}.txt"), self.info(simulation, ranks));
        let (total, phi) = (particles.len(), if self.potential { "phi " } else { "" });
        let header = match self.old {
            true => format!(
                " Total number of particles\n {total}\n Particle fields\npos vel mass iord level {phi}tform metal "
            ),
            false => format!("#      Family     Count\n DM {}\n star 1\n Particle fields\n", total - 1),
        };
        if !self.bare {
            save(format!("header_{number:05}.txt"), header);
        }
        if !self.bare && !self.old {
            let names =
                "position_x position_y position_z velocity_x velocity_y velocity_z mass identity levelp family tag";
            let lines = names.split(' ').zip(1..).map(|(name, place)| format!("{place:2}, {name}, d\n"));
            save(
                "part_file_descriptor.txt".into(),
                format!("# ivar, variable_name, variable_type\n{}", String::from_iter(lines)),
            );
        }
    }

    fn info(self, simulation: &Simulation, ranks: usize) -> String {
        let ([matter, lambda, h], a) = (simulation.cosmology, simulation.scale_factor);
        let mpc = if self.old { 3.08e24 } else { 3.085_677_6e24 };
        let (length, time) = (a * simulation.box_size * mpc / h, a * a * mpc / (h * 1e7));
        let density = matter * 1.88e-29 * h * h / a.powi(3);
        format!(
            "ncpu        = {ranks}\nndim        = 3\n\nboxlen      = 0.1E+01\ntime        = -0.5-100\naexp        = {a}\n\
             H0          = {}\nomega_m     = {matter}\nomega_l     = {lambda}\nunit_l      = {length:.14E}\n\
             unit_d      = {density:.14E}\nunit_t      = {time:.14E}\n",
            100.0 * h
        )
    }

    fn part(self, simulation: &Simulation, particles: &[Particle], ranks: usize) -> Vec<u8> {
        let word = |word: u32| ordered(word.to_le_bytes(), self.big_endian).to_vec();
        let each = |bytes: &dyn Fn(usize, usize) -> Vec<u8>| {
            particles.iter().flat_map(|&(kind, row)| bytes(kind, row)).collect()
        };
        let reals = |value: &dyn Fn(usize, usize) -> f64| {
            each(&|kind, row| match self.single {
                true => word((value(kind, row) as f32).to_bits()),
                false => ordered(value(kind, row).to_le_bytes(), self.big_endian).to_vec(),
            })
        };
        let (families, side) = (&simulation.families, simulation.box_size);
        let (speed, mass) =
            (100.0 * side / simulation.scale_factor, simulation.cosmology[0] * 27.753_66 * side.powi(3));

        let mut records: Vec<Vec<u8>> = [ranks, 3, particles.len()].map(|number| word(number as u32)).into();
        records.extend([32, 4, 8, 8, 4].map(|len| vec![0; len]));
        records.extend((0..3).map(|axis| reals(&|kind, row| families[kind].positions[3 * row + axis] / side)));
        records.extend((0..3).map(|axis| reals(&|kind, row| families[kind].velocities[3 * row + axis] / speed)));
        records.push(reals(&|kind, row| if kind == 0 && self.old { 0.0 } else { families[kind].masses[row] / mass }));
        records.push(each(&|kind, row| {
            let id = if kind == 5 { -1 } else { families[kind].ids[row] as i64 };
            if self.long_ids { ordered(id.to_le_bytes(), self.big_endian).to_vec() } else { word(id as u32) }
        }));
        records.push(each(&|_, _| word(7)));
        if !self.old {
            records.push(each(&|kind, row| vec![[-((row % 3) as i8), 1, 1, 1, 2, 3][kind] as u8]));
            records.push(each(&|_, _| vec![0]));
        }
        records.extend(self.potential.then(|| reals(&|_, _| -0.5)));
        records.extend([-2.0, 0.02].map(|value| reals(&|kind, _| if kind >= 4 { value } else { 0.0 })));
        records
            .into_iter()
            .flat_map(|record| [word(record.len() as u32), record.clone(), word(record.len() as u32)].concat())
            .collect()
    }
}
