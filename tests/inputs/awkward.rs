//! The files of `../shared/tools/awkward_inputs.py` give the answers that it states.

use crate::common::{on_ranks, python, rank_counts, shared, succeeds};
use crate::standin::on_standin;
use crate::support::{Folder, assert_mentions};

struct Case {
    arguments: &'static str,
    halos: usize,
    largest: u64,
    /// Of the largest halo, in 10¹⁰ Msun/h.
    mass: Option<f64>,
    crit200: Option<f64>,
    warning: Option<&'static str>,
}

const PLAIN: Case =
    Case { arguments: "", halos: 99, largest: 1333, mass: Some(1424.016), crit200: None, warning: None };
const SWIFT: Case = Case { halos: 97, largest: 1446, mass: Some(1545.074), ..PLAIN };
const CUT: Case = Case { largest: 1321, mass: None, ..PLAIN };

const CASES: [Case; 13] = [
    Case { arguments: "gizmo.hdf5", crit200: Some(1277.66), ..PLAIN },
    Case { arguments: "zoom.hdf5", halos: 8, warning: Some("zoom"), ..PLAIN },
    Case { arguments: "zoom.hdf5 --linking-length 0.1", halos: 8, ..PLAIN },
    Case { arguments: "picola_z0p242", warning: Some("no IDs"), ..PLAIN },
    // The first 20 particles, on which the black holes sit, are in no halo.
    Case { arguments: "swift_bh.hdf5 --attach bh", ..SWIFT },
    Case { arguments: "swift_w.hdf5", crit200: Some(1542.94), ..SWIFT },
    // Its particles have exactly the mean density, which with GADGET-4's G those of the others have not.
    Case { arguments: "pkdgrav.00100", mass: Some(1333.0 * 0.308 * 27.753_662_7 / 8.0), ..PLAIN },
    Case { arguments: "swift_subset.hdf5 --linking-length 0.1", halos: 25, largest: 1048, ..CUT },
    Case { arguments: "thin_gas.hdf5", ..PLAIN },
    Case { arguments: "deep_zoom --linking-length 0.0048828125", ..CUT },
    Case {
        arguments: "huge_box.hdf5 --linking-length 0.1 --boundary open",
        warning: Some("no usable cosmology"),
        ..CUT
    },
    Case { arguments: "two_headers", ..PLAIN },
    Case { arguments: "box64.hdf5", halos: 654, largest: 9500, ..CUT },
];

impl Case {
    fn check(&self, folder: &Folder, backend: &str, ranks: usize, format: &str) {
        let mut command = on_ranks(ranks);
        command.current_dir(folder.join(".")).args(["find", "--backend", backend, "--format", format, "--snapshot"]);
        let log = succeeds(on_standin(command.args(self.arguments.split(' '))));
        let context = format!("{command:?}\n{log}");
        let is_close = |found: f64, expected: f64| (found / expected - 1.0).abs() < 5e-6;
        let halos = matchmaker::Catalogue::read(folder.join(if format == "hdf5" { "halos.hdf5" } else { "halos.txt" }));
        let halos = halos.unwrap().halos;
        assert_eq!((halos.len(), halos[0].members), (self.halos, self.largest), "{context}");
        assert!(self.mass.is_none_or(|mass| is_close(halos[0].mass.into(), mass * 1e10)), "{context}");
        if format == "hdf5" {
            let warning = log.lines().find(|line| line.starts_with("warning") && !line.contains("core"));
            assert_eq!(warning.is_some(), self.warning.is_some(), "{context}");
            assert_mentions(warning.unwrap_or_default(), self.warning.as_slice());
            let file = hdf5::File::open(folder.join("halos.hdf5")).unwrap();
            let found = || file.dataset("Group/Group_M_Crit200").unwrap().read_raw::<f64>().unwrap()[0];
            assert!(self.crit200.is_none_or(|mass| is_close(found(), mass)), "{}\n{context}", found());
        }
    }
}

#[test]
#[ignore = "needs ../shared, and Python with h5py"]
fn awkward_inputs_give_the_right_halos() {
    let folder = Folder::new();
    succeeds(python().arg(shared("tools/awkward_inputs.py")).arg(folder.join(".")));
    std::os::unix::fs::symlink(shared("data/box64/snapshot_000.hdf5"), folder.join("box64.hdf5")).unwrap();
    folder.refuses("huge_box.hdf5", "--linking-length 0.1", &["blurs the linking length"]);
    let several = rank_counts(&[3])[0];
    for case in CASES {
        case.check(&folder, "cpu", 1, "hdf5");
        case.check(&folder, "cuda", several, "ascii");
        // The other two pairings double the time.
        if std::env::var_os("EVERY_PAIRING").is_some() {
            case.check(&folder, "cpu", several, "hdf5");
            case.check(&folder, "cuda", 1, "ascii");
        }
    }
}
