use tempfile::tempdir;

use super::*;
use crate::catalogue::{COLUMN_NAMES, Encoder, Frame, Part, Values, check_writable, column};
use crate::ground::files::sections::{self, Blocks, Share};

#[test]
fn what_is_written_is_read_back() {
    let folder = tempdir().unwrap();
    for (format, count) in formats().flat_map(|format| [0, 1, 20_000].map(|count| (format, count))) {
        let made_up = MadeUp::new(count);
        let read = Catalogue::read(made_up.write_merged(folder.path(), format)).unwrap();
        assert!(read.halos == made_up.rows.halos, "{format:?} with {count} halos");
        let recorded = (format != Format::Ascii).then_some((100.0, 1.0));
        assert_eq!(read.box_size.zip(read.redshift), recorded);
    }
}

#[test]
fn the_bytes_depend_on_neither_the_runs_nor_the_clock() {
    let (folder, mut made_up) = (tempdir().unwrap(), MadeUp::new(23_000));
    made_up.rows.halos[7].velocity = [-1.0, f32::NAN, f32::NEG_INFINITY];
    let whole = |format| std::fs::read(made_up.write_merged(folder.path(), format)).unwrap();
    let expected: Vec<_> = formats().map(whole).collect();
    // HDF5 would record times in whole seconds.
    std::thread::sleep(std::time::Duration::from_secs(1));
    for (format, expected) in formats().zip(expected) {
        let (header, part) = (&made_up.header, Part { files: FirstRows::ONE_FILE, counts: Counts::of(&made_up.rows) });
        let section_bytes =
            |rows| Encoder::new(format, header, &rows, Counts::default()).unwrap().section_bytes().to_vec();
        let path = folder.path().join("in runs");
        let frame = Frame::create(&path, format, header, part, &section_bytes(made_up.rows.clone())).unwrap();
        for run in [5000..23_000, 37..37, 0..37, 37..5000] {
            let (earlier, rows) = (made_up.run_of(0..run.start), made_up.run_of(run));
            let encoder = Encoder::new(format, header, &rows, Counts::of(&earlier)).unwrap();
            let starts: Vec<u64> = frame.starts.iter().zip(section_bytes(earlier)).map(|(a, b)| a + b).collect();
            if rows.halos.len() == 37 {
                encoder.write_in_pieces(frame.output.file(), &starts).unwrap();
            } else {
                // These blocks end within rows, and within values.
                let stretches = Blocks::of_file(sections::end_of(&encoder, &starts), 100_003).cut(&encoder, &starts);
                let put = |offset, bytes: &[u8]| sections::put(frame.output.file(), offset, bytes);
                sections::write_runs(&encoder, stretches, &put).unwrap();
            }
        }
        assert!(std::fs::read(frame.output.path()).unwrap() == expected, "{format:?}");
    }
}

#[test]
fn a_catalogue_that_is_read_whole_is_written_again_as_it_was() {
    let (folder, mut made_up) = (tempdir().unwrap(), MadeUp::new(200));
    made_up.header.origin = Some([-1.5, 0.0, 2.25]);
    made_up.header.rows_for_ids = true;
    made_up.header.snapshot_counts[1] = 4096;
    for format in formats() {
        let (first, second) = (made_up.write_merged(folder.path(), format), folder.path().join("again"));
        let (header, rows) = read_whole(&first).unwrap();
        assert_eq!(header.origin.is_some(), matches!(format, Format::Fits | Format::Hdf5));
        assert!(format != Format::Hdf5 || (&header, &rows) == (&made_up.header, &made_up.rows));
        write_whole(&second, format, &header, &rows).unwrap();
        assert!(std::fs::read(first).unwrap() == std::fs::read(second).unwrap(), "{format:?}");
    }
}

#[test]
#[ignore = "needs ../shared"]
fn released_catalogues_are_written_again_whole() {
    let released = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/data/released/0a8b18d");
    let folder = tempdir().unwrap();
    for format in formats() {
        let (original, again) = (format.path(&released.join("a"), None), folder.path().join("again"));
        let (header, rows) = read_whole(&original).unwrap();
        write_whole(&again, format, &header, &rows).unwrap();
        if format == Format::Hdf5 {
            // Its header has since gained the attributes that illustris_python needs.
            assert!(read_whole(&again).unwrap() == (header, rows));
        } else {
            assert!(std::fs::read(original).unwrap() == std::fs::read(again).unwrap(), "{format:?}");
        }
    }
}

#[test]
fn columns_are_listed_by_name() {
    let rows = MadeUp::new(2).rows;
    let values = |name| column(&rows, name).map(|column| column.values);
    assert_eq!(values("NP"), Some(Values::I64(vec![2, 3])));
    assert_eq!(values("PY_CM"), Some(Values::F32(vec![0.5, 1.5])));
    assert_eq!(values("py_cm"), None);
    assert!(COLUMN_NAMES.into_iter().all(|name| values(name).is_some()));
}

#[test]
fn a_piece_brings_in_its_own_run_and_no_other() {
    for format in formats().filter(|&format| format != Format::Ascii) {
        let folder = tempdir().unwrap();
        let earlier = MadeUp::new(50).write_split(folder.path(), format, 5);
        // One of the three files is empty.
        let made_up = MadeUp::new(2);
        let pieces = made_up.write_split(folder.path(), format, 3);
        for piece in &pieces {
            assert_eq!(Catalogue::read(piece).unwrap().halos, made_up.rows.halos);
        }
        assert_refused(&earlier[4], "from another run");
        let renamed = folder.path().join("renamed");
        std::fs::rename(&pieces[1], &renamed).unwrap();
        assert_refused(&pieces[0], "missing from a catalogue of 3 files");
        assert_refused(&renamed, "its name does not say which");
    }
}

#[test]
fn matchmakers_own_files_agree_with_its_text() {
    let text = Catalogue::read(matchmaker_file(Format::Ascii)).unwrap().halos;
    assert_eq!((text.len(), text[0].members, text[0].mass, text[0].velocity_rms[2]), (95, 1483, 1.584258e13, 240.2314));
    for format in formats().filter(|format| matches!(format, Format::Fits | Format::Binary)) {
        let read = Catalogue::read(matchmaker_file(format)).unwrap();
        assert_eq!(read.box_size, (format == Format::Binary).then_some(16.0));
        assert_eq!(read.halos.len(), text.len());
        assert!((read.halos[0].eigenvalue_ratios[1] - 0.302757).abs() < 1e-5);
        for (halo, printed) in read.halos.iter().zip(&text) {
            assert_eq!(halo.members, printed.members);
            let mut pairs = columns::floats(halo).iter().zip(columns::floats(printed)).take(13);
            assert!(pairs.all(|(value, printed)| (value / printed - 1.0).abs() < 1e-6), "{format:?}");
        }
    }
}

#[test]
fn binary_files_are_read_in_either_byte_order() {
    let mut bytes = std::fs::read(matchmaker_file(Format::Binary)).unwrap();
    let (counts, rest) = bytes[4..].split_at_mut(16);
    counts.chunks_mut(8).chain(rest.chunks_mut(4)).for_each(<[u8]>::reverse);
    bytes[..4].reverse();
    let folder = tempdir().unwrap();
    let path = folder.path().join("swapped");
    std::fs::write(&path, bytes).unwrap();
    assert_eq!(Catalogue::read(path).unwrap(), Catalogue::read(matchmaker_file(Format::Binary)).unwrap());
}

#[test]
fn checking_a_path_leaves_nothing_behind() {
    let folder = tempdir().unwrap();
    for format in formats() {
        check_writable(&format.path(&folder.path().join("halos"), None), format).unwrap();
        let message = check_writable(&folder.path().join("missing/halos"), format).unwrap_err().to_string();
        assert!(message.contains("missing/halos") && message.contains("folder exists"), "{message}");
    }
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
}

#[test]
#[cfg(feature = "hdf5")]
fn hdf5_is_not_written_with_rows_missing() {
    let (folder, MadeUp { header, mut rows }) = (tempdir().unwrap(), MadeUp::new(2));
    rows.members.pop();
    let refusal = write_whole(&folder.path().join("halos"), Format::Hdf5, &header, &rows).unwrap_err();
    assert!(refusal.to_string().contains("5 members, and the catalogue has 4"), "{refusal}");
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
}

fn one_halo(members: u64) -> Rows {
    Rows { halos: vec![Halo { members, ..Halo::default() }], ..Rows::default() }
}

#[test]
fn binary_refuses_a_halo_too_large_for_it() {
    let folder = tempdir().unwrap();
    let refusal = write_whole(&folder.path().join("halos"), Format::Binary, &Header::default(), &one_halo(1 << 31));
    assert!(refusal.unwrap_err().to_string().contains("--format fits"));
}

#[test]
#[cfg(feature = "fits")]
fn fits_ids_widen_beyond_32_bits() {
    let folder = tempdir().unwrap();
    let (path, last) = (folder.path().join("halos.fits"), 5_000_000_000);
    let header = Header { total_halos: last + 1, ..Header::default() };
    let before = Counts { halos: last, ..Counts::default() };
    write_part(&path, Format::Fits, &header, &FirstRows::ONE_FILE.repeat(2), before, &one_halo(7))
        .unwrap()
        .commit()
        .unwrap();
    let mut file = fitsio::FitsFile::open(path).unwrap();
    let table = file.hdu(1).unwrap();
    assert_eq!(["ID", "NP"].map(|name| table.read_col::<i64>(&mut file, name).unwrap()), [[last as i64], [7]]);
}
