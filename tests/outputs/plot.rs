use tempfile::tempdir;

use crate::common::{fails, repo, succeeds};
use crate::{names_in, plot, svg};

const MATCHMAKER_BINARY: &str = "tests/data/matchmaker/twin_a_002.dat";

/// A text catalogue in MatchMaker's 15 columns.
fn text_catalogue(masses: impl IntoIterator<Item = f32>) -> String {
    let row = |(row, mass)| format!("{row} 20 {mass} {} {} 1 0 0 0 0 0 0 0 0 0\n", row % 100, row / 100);
    "#ID NP Mass\n".to_owned() + &masses.into_iter().enumerate().map(row).collect::<String>()
}

#[test]
#[cfg_attr(unoptimised, ignore = "slow")]
fn the_page_has_three_panels_with_units() {
    let page = svg(tempdir().unwrap().path(), repo(MATCHMAKER_BINARY));
    for text in ["95 halos", "box of 16 Mpc/h", "z = 0", "x  [Mpc/h]", "[M☉/h]", "[h³/Mpc³]", "b/a", "c/a"] {
        assert!(page.contains(text), "no {text}");
    }
    // The halos, three discs in the key, and ten bins of 0.2 dex between 20 and 1483 particles.
    assert_eq!(page.matches("<circle").count(), 95 + 3 + 10);
}

#[test]
#[cfg_attr(unoptimised, ignore = "slow")]
fn a_png_has_ink_in_every_quarter() {
    let folder = tempdir().unwrap();
    succeeds(&mut plot(folder.path(), repo(MATCHMAKER_BINARY), "plot.PNG"));
    let bytes = std::fs::read(folder.path().join("plot.PNG")).unwrap();
    let mut decoder = png::Decoder::new(std::io::Cursor::new(bytes)).read_info().unwrap();
    let mut pixels = vec![0; decoder.output_buffer_size().unwrap()];
    let frame = decoder.next_frame(&mut pixels).unwrap();
    let (width, height) = (frame.width as usize, frame.height as usize);
    let mut coloured = [[0; 2]; 2];
    for (index, _) in pixels.chunks(3).enumerate().filter(|(_, pixel)| pixel[0].abs_diff(pixel[2]) > 60) {
        coloured[2 * (index / width) / height][2 * (index % width) / width] += 1;
    }
    assert!(coloured.as_flattened().iter().all(|&count| count > 500), "{coloured:?}");
}

#[test]
#[cfg_attr(unoptimised, ignore = "slow")]
fn an_unrecorded_box_is_estimated_or_given() {
    let (folder, catalogue) = (tempdir().unwrap(), repo("tests/data/matchmaker/twin_a_002.txt"));
    let page = svg(folder.path(), &catalogue);
    assert!(page.contains("box of about 16 Mpc/h") && page.contains("no shapes"));
    succeeds(plot(folder.path(), &catalogue, "given.svg").args(["--box-size", "20"]));
    assert!(std::fs::read_to_string(folder.path().join("given.svg")).unwrap().contains("box of 20 Mpc/h"));
    assert!(fails(plot(folder.path(), &catalogue, "given.svg").args(["--box-size", "-1"])).contains("positive"));
}

#[test]
#[cfg_attr(unoptimised, ignore = "slow")]
fn any_number_of_halos_and_any_masses_can_be_drawn() {
    let folder = tempdir().unwrap();
    for (masses, expected) in [
        (vec![], "no halos"),
        (vec![1e12], "1 halo "),
        (vec![f32::NAN, 0.0, -1.0, f32::INFINITY, 3e38, 2e-38], "2 halos"),
        (vec![1e12; 12_000], "The 10,000 most massive"),
    ] {
        std::fs::write(folder.path().join("halos.txt"), text_catalogue(masses)).unwrap();
        assert!(svg(folder.path(), "halos.txt").contains(expected), "no {expected}");
        succeeds(&mut plot(folder.path(), "halos.txt", "plot.png"));
    }
}

#[test]
#[cfg_attr(unoptimised, ignore = "slow")]
fn a_file_name_stays_text() {
    let (folder, name) = (tempdir().unwrap(), "<script>&\u{1}é.dat");
    std::fs::copy(repo(MATCHMAKER_BINARY), folder.path().join(name)).unwrap();
    assert!(svg(folder.path(), name).contains("&lt;script&gt;&amp;\u{fffd}é.dat"));
}

#[test]
#[cfg_attr(unoptimised, ignore = "slow")]
fn a_failed_plot_writes_nothing() {
    let folder = tempdir().unwrap();
    for (catalogue, picture, cause) in [
        (MATCHMAKER_BINARY, "plot.pdf", ".png or .svg"),
        (MATCHMAKER_BINARY, "missing/plot.png", "missing/plot.png"),
        ("Cargo.toml", "plot.png", "not a halo catalogue"),
    ] {
        assert!(fails(&mut plot(folder.path(), repo(catalogue), picture)).contains(cause));
    }
    assert!(names_in(folder.path()).is_empty());
}

#[test]
fn matchmakers_fits_file_is_read_or_the_feature_named() {
    let (folder, catalogue) = (tempdir().unwrap(), repo("tests/data/matchmaker/twin_a_002.fits"));
    if cfg!(feature = "fits") {
        assert!(svg(folder.path(), catalogue).contains("95 halos"));
    } else {
        assert!(fails(&mut plot(folder.path(), catalogue, "plot.png")).contains("`fits` feature"));
    }
}

#[test]
fn the_picture_never_replaces_the_catalogue() {
    let folder = tempdir().unwrap();
    let inside = |name: &str| folder.path().join(name);
    for name in ["halos.svg", "ranks.0.dat", "ranks.1.dat"] {
        std::fs::copy(repo(MATCHMAKER_BINARY), inside(name)).unwrap();
    }
    std::os::unix::fs::symlink("ranks.1.dat", inside("link.png")).unwrap();
    for (catalogue, picture) in [("halos.svg", "./halos.svg"), ("ranks.0.dat", "link.png")] {
        assert!(fails(&mut plot(folder.path(), catalogue, picture)).contains("would replace the input"));
        assert!(std::fs::read(inside(picture)).unwrap() == std::fs::read(repo(MATCHMAKER_BINARY)).unwrap());
    }
}

#[test]
#[cfg_attr(unoptimised, ignore = "slow")]
fn halos_with_an_open_boundary_are_not_wrapped() {
    let folder = tempdir().unwrap();
    let row = |x: i32| format!("0 20 1e12 {x} 5 1 0 0 0 0 0 0 0 0 0\n");
    std::fs::write(folder.path().join("halos.txt"), "#ID NP Mass\n".to_owned() + &[-30, 10, 50].map(row).concat())
        .unwrap();
    let page = svg(folder.path(), "halos.txt");
    assert!(page.contains("open boundary") && page.contains("dN/dlog"));
    let x_of = |disc: &str| disc.split('"').next().unwrap().parse().unwrap();
    let x: Vec<i32> = page.split("<circle cx=\"").skip(1).take(3).map(x_of).collect();
    assert!(x[0] < x[1] && (x[0] + x[2] - 2 * x[1]).abs() <= 2, "{x:?}");
}
