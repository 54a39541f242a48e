//! Seeded damage to small inputs never causes a crash, and damage to their structure never changes the catalogue.

use std::process::Command;

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use crate::common::repo;
use crate::support::binary::Binary;
use crate::support::{Catalogue, Folder, Simulation};

/// The rows, or `None` after one error message.
fn outcome(folder: &Folder, command: &mut Command, case: &str) -> Option<Vec<Vec<f64>>> {
    let output = command.output().unwrap();
    let log = String::from_utf8_lossy(&output.stderr);
    let errors = log.lines().filter(|line| line.starts_with("error: ")).count();
    assert!(matches!((output.status.code(), errors), (Some(0), 0) | (Some(1), 1)), "{case}: {}\n{log}", output.status);
    output.status.success().then(|| Catalogue::read(&folder.join("halos.txt")).rows)
}

fn random_word(random: &mut SmallRng) -> [u8; 4] {
    let words = [0, 1, 8, 256, i32::MAX as u32, u32::MAX, 0x7fc0_0000, 0x7ff0_0000, random.random()];
    words[random.random_range(0..words.len())].to_le_bytes()
}

#[test]
#[cfg_attr(unoptimised, ignore = "slow")]
fn damaged_snapshots_are_read_or_refused() {
    let (folder, mut random) = (Folder::new(), SmallRng::seed_from_u64(4));
    let mut refused = 0;
    for (labelled, gadget4_types) in [(false, None), (true, None), (false, Some(6))] {
        let layout = Binary { labelled, big_endian: labelled, gadget4_types, ..Binary::default() };
        layout.write(&folder.join("snap"), &Simulation::sample().thinned(40).with_other_types());
        let (intact, rows) = (std::fs::read(folder.join("snap")).unwrap(), folder.find("snap", "--np-min 2").rows);
        assert!(!rows.is_empty());
        for round in 0..80 {
            let mut bytes = intact.clone();
            let place = random.random_range(0..if round % 2 == 0 { 280 } else { bytes.len() - 4 });
            let moves_bytes = match round % 5 {
                0 => bytes.drain(place..).len(),
                1 => bytes.drain(place..place + 4).len(),
                2 => bytes.splice(place..=place, [intact[place] ^ (1 << random.random_range(0..8))]).len() - 1,
                _ => bytes.splice(place / 4 * 4..place / 4 * 4 + 4, random_word(&mut random)).len() - 4,
            } > 0;
            std::fs::write(folder.join("snap"), bytes).unwrap();
            let case = format!("{layout:?}, round {round}");
            match outcome(&folder, &mut folder.command(1, "snap", "--np-min 2"), &case) {
                None => refused += 1,
                Some(found) if moves_bytes => assert!(found == rows, "{case}"),
                Some(found) => assert!(found.iter().flatten().all(|value| value.is_finite()), "{case}"),
            }
        }
    }
    assert!((90..230).contains(&refused), "{refused} of 240 were refused");
}

#[test]
#[cfg_attr(unoptimised, ignore = "slow")]
fn damaged_parameter_files_are_read_or_refused() {
    let (folder, mut random) = (Folder::new(), SmallRng::seed_from_u64(5));
    Binary::default().write(&folder.join("snap"), &Simulation::sample().thinned(40));
    let ours = std::fs::read_to_string(repo("param_sample.toml")).unwrap();
    let ours: String = ours.lines().filter(|line| line.contains(" = ")).flat_map(|line| [line, "\n"]).collect();
    let theirs = "init_dir= .\ninit_prefix= snap\noutput_pernode= 0\nb_fof= 0.2 # usual\nnp_min= 20\ndx_extra= 5.\n";
    for (name, intact) in [("p.toml", ours.as_str()), ("p.ini", theirs)] {
        for round in 0..50 {
            let mut bytes = intact.as_bytes().to_vec();
            for _ in 0..=round % 3 {
                let marks = [b'"', b'=', b'#', b'[', b'\n', b' ', b'-', b'9', 0xff, 0, random.random()];
                let place = random.random_range(0..bytes.len());
                bytes[place] = marks[random.random_range(0..marks.len())];
            }
            std::fs::write(folder.join(name), bytes).unwrap();
            let mut command = folder.command(1, "snap", &format!("{name} --output halos --format ascii --per-rank=no"));
            outcome(&folder, &mut command, &format!("{name}, round {round}"));
        }
    }
}
