//! A program that uses every item at the top of the released crate, with each type spelled out.

use std::fmt::{Debug, Display};
use std::path::Path;
use std::time::Duration;

use matchmaker::{BackendChoice, Catalogue, Error, Finder, Halo, Particles, Result, Snapshot, Timings};

use crate::common::sample;
use crate::{has_traits, released};

#[test]
fn a_snapshot_is_read_and_searched() -> std::result::Result<(), Error> {
    has_traits!(Snapshot: Clone + Debug + PartialEq);
    has_traits!(Particles<'static, f32>: Copy + Debug);
    has_traits!(Timings: Clone + Debug + Default);
    has_traits!(BackendChoice: Copy + Debug + Default + Eq + clap::ValueEnum);

    let snapshot: Snapshot = Snapshot::read(sample(), 1_usize)?;
    let Snapshot { box_size, redshift, positions, velocities, ids, masses, .. } = snapshot.clone();
    let _: (f64, f64, Vec<[f64; 3]>, Vec<[f32; 3]>) = (box_size, redshift, positions, velocities);
    let (ids, masses): (Vec<u64>, Vec<f64>) = (ids, masses);
    assert_eq!((box_size, ids.len(), masses.len()), (16.0, 32_768, 1));

    assert_eq!(BackendChoice::default(), BackendChoice::Auto);
    assert_ne!(BackendChoice::Cpu, BackendChoice::Cuda);
    let new: fn(BackendChoice) -> Result<Finder> = Finder::new;
    let mut finder = std::thread::spawn(move || new(BackendChoice::Cpu)).join().unwrap()?;
    let description: &str = finder.description();
    assert!(!description.is_empty());

    let (particles, spacing): (Particles<'_, f64>, f64) = (snapshot.particles(), snapshot.mean_spacing());
    let halos: Vec<Halo> = finder.halos(particles, box_size, 0.2 * spacing, 20_u64)?;
    assert_eq!(halos, Catalogue::read(released("a.dat"))?.halos);

    let timings: &Timings = finder.timings();
    let Timings { bin, link, merge, reduce, kernels, .. } = timings.clone();
    let (stages, kernels): ([Duration; 4], Vec<(&'static str, Duration)>) = ([bin, link, merge, reduce], kernels);
    assert!(stages.iter().sum::<Duration>() > Duration::ZERO && kernels.is_empty());
    Ok(())
}

#[test]
fn slices_are_searched() -> Result<()> {
    let mut finder = Finder::new(BackendChoice::Cpu)?;
    let positions = [[0.1_f32, 5.0, 5.0], [4.0, 5.0, 5.0], [9.8, 5.0, 5.0]];
    let groups: Vec<usize> = finder.groups::<f32>(&positions, 10.0_f64, 0.5_f64)?;
    assert_eq!(groups, [0, 1, 0]);

    // Programs build this struct and take it apart whole, so it can gain no field.
    let particles =
        Particles { positions: &positions, velocities: &[[0.0_f32; 3]; 3], ids: &[7_u64, 8, 9], masses: &[1e10_f64] };
    let Particles { positions: _, velocities: _, ids: _, masses: _ } = particles;
    let halos = finder.halos::<f32>(particles, 10.0, 0.5, 2)?;
    assert_eq!((halos.len(), halos[0].members, halos[0].mass), (1, 2, 2e10));
    Ok(())
}

#[test]
fn a_catalogue_has_its_fields() -> Result<()> {
    has_traits!(Catalogue: Clone + Debug + Default + PartialEq);
    has_traits!(Halo: Copy + Debug + Default + PartialEq + bytemuck::Pod + bytemuck::Zeroable);

    let Catalogue { halos, box_size, redshift, .. } = Catalogue::read(released("a.dat").as_path())?;
    let (halos, box_size, redshift): (Vec<Halo>, Option<f64>, Option<f64>) = (halos, box_size, redshift);
    assert_eq!((box_size, redshift.map(f64::round)), (Some(16.0), Some(0.0)));

    let halo = halos[0];
    let _: (u64, f32, [f32; 2], [[f32; 3]; 3]) = (halo.members, halo.mass, halo.eigenvalue_ratios, halo.axes);
    let _: [[f32; 3]; 5] = [halo.position, halo.position_rms, halo.velocity, halo.velocity_rms, halo.angular_momentum];
    // As plain data, its size and the places of its fields show too.
    assert_eq!(size_of::<Halo>(), 120);
    assert_eq!(bytemuck::bytes_of(&halo)[..8], 1483_u64.to_ne_bytes());
    Ok(())
}

#[test]
fn an_error_is_a_standard_one() {
    has_traits!(Error: Clone + Debug + Display + Eq + std::error::Error + 'static);
    let error: Box<dyn std::error::Error> = Catalogue::read(Path::new("no_such_catalogue")).unwrap_err().into();
    assert!(error.to_string().contains("no_such_catalogue"));
}
