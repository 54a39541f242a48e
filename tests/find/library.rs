//! The public API.

use matchmaker::{BackendChoice, Finder, Particles, Snapshot};

use crate::common::sample;

#[test]
fn halos_and_groups_of_the_sample_agree_with_the_reference() {
    let snapshot = Snapshot::read(sample(), 1).unwrap();
    let mut finder = Finder::new(BackendChoice::Cpu).unwrap();
    let halos = finder.halos(snapshot.particles(), 16.0, 0.1, 20).unwrap();
    crate::reference::assert_is_the_samples(&halos);

    let mut sizes = vec![0; snapshot.ids.len()];
    finder.groups(&snapshot.positions, 16.0, 0.1).unwrap().into_iter().for_each(|group| sizes[group] += 1);
    sizes.sort_unstable_by(|a, b| b.cmp(a));
    assert!(sizes.iter().take_while(|&&size| size >= 20).eq(halos.iter().map(|halo| &halo.members)));
}

#[test]
fn no_particles_make_no_halos() {
    let nothing = Particles::<f32> { positions: &[], velocities: &[], ids: &[], masses: &[] };
    assert_eq!(Finder::new(BackendChoice::Cpu).unwrap().halos(nothing, 1.0, 0.1, 2).unwrap(), []);
}

#[test]
fn bad_arguments_are_named() {
    let good = Particles { positions: &[[0.0; 3]; 2], velocities: &[[0.0; 3]; 2], ids: &[1, 2], masses: &[1.0] };
    for (particles, box_size, np_min, cause) in [
        (Particles { positions: &[[0.0; 3], [f64::NAN; 3]], ..good }, 1.0, 2, "position at index 1"),
        (Particles { velocities: &[[f32::INFINITY; 3]; 2], ..good }, 1.0, 2, "velocity at index 0"),
        (Particles { masses: &[1.0, 0.0], ..good }, 1.0, 2, "mass at index 1"),
        (Particles { ids: &[1], ..good }, 1.0, 2, "1 IDs"),
        (good, -1.0, 2, "box size is -1"),
        (good, 1.0, 1, "np_min is 1"),
    ] {
        let error = Finder::new(BackendChoice::Cpu).unwrap().halos(particles, box_size, 0.1, np_min).unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
    }
    assert!(Snapshot::read(sample(), 7).unwrap_err().to_string().contains("no particle type 7"));
}

#[test]
fn an_error_has_a_kind() {
    use matchmaker::{Catalogue, ErrorKind, FindOptions, Snapshot};

    let folder = tempfile::tempdir().unwrap();
    let (missing, short) = (folder.path().join("missing"), folder.path().join("short"));
    std::fs::write(&short, &std::fs::read(crate::common::sample()).unwrap()[..5000]).unwrap();
    let errors = [
        (Snapshot::read(&missing, 1).unwrap_err(), ErrorKind::NotFound, None),
        (Catalogue::read(&missing).unwrap_err(), ErrorKind::NotFound, Some(libc::ENOENT)),
        (Catalogue::read(short.join("within")).unwrap_err(), ErrorKind::Io, Some(libc::ENOTDIR)),
        (Snapshot::read(&short, 1).unwrap_err(), ErrorKind::Damaged, None),
        (FindOptions::new(&[("b_fov", "0.2")]).unwrap_err(), ErrorKind::UnknownKey, None),
        (FindOptions::new(&[("b_fof", "-1")]).unwrap_err(), ErrorKind::Invalid, None),
    ];
    for (error, kind, code) in errors {
        assert_eq!((error.kind(), error.raw_os_error()), (kind, code), "{error}");
    }
}
