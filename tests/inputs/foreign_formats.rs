//! Formats that are not read are named, with those that are.

use crate::support::Folder;

#[test]
fn files_and_folders_of_other_codes_are_named() {
    let folder = Folder::new();
    let tipsy = [0x3fe0_0000, 0, 7, 2, 2, 4, 1, 0];
    let files = [
        ("tipsy/run.00512", tipsy.map(u32::to_be_bytes).concat(), "Tipsy of fewer than three dimensions"),
        ("renamed/particles", [4, 16, 4, 4, 3, 4, 4].map(u32::to_le_bytes).concat(), "a lone file of RAMSES"),
        ("z0.500/field_rv_A/field_rv_A_000.asdf", b"#ASDF 1.0.0\n#ASDF_STANDARD 1.5.0\n".into(), "AbacusSummit"),
    ];
    for (path, bytes, format) in files {
        std::fs::write(folder.join(path), bytes).unwrap();
        for named in [path, path.split('/').next().unwrap()] {
            folder.refuses(named, "", &[named, format, "not read", "GADGET binary", "SWIFT"]);
        }
    }
}
