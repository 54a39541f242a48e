//! The examples of `docs/trees.md`.

use std::process::Command;

use crate::common::{python, repo, succeeds};
use crate::support::{Scratch, assert_mentions};

fn examples(language: &str) -> Vec<String> {
    let text = std::fs::read_to_string(repo("docs/trees.md")).unwrap();
    text.split(&format!("```{language}\n")).skip(1).map(|rest| rest.split("```").next().unwrap().to_owned()).collect()
}

/// Runs the blocks that call the program, as a user in a checkout would, and returns what they print.
fn run_commands(scratch: &Scratch) -> String {
    std::os::unix::fs::symlink(repo("tests"), scratch.path("tests")).unwrap();
    let blocks: String = examples("sh").into_iter().filter(|block| block.contains("matchmaker ")).collect();
    let script = format!("matchmaker() {{ \"$0\" \"$@\"; }}\n{blocks}");
    succeeds(Command::new("sh").current_dir(scratch.path("")).args(["-ec", &script, env!("CARGO_BIN_EXE_matchmaker")]))
}

#[test]
fn the_commands_lead_from_snapshots_to_a_picture() {
    let scratch = Scratch::new();
    assert_mentions(&run_commands(&scratch), &["subhalos in 4 outputs"]);
    assert!(std::fs::read(scratch.path("tree.png")).unwrap().starts_with(b"\x89PNG"));
}

#[test]
#[ignore = "needs Python with ytree"]
fn ytree_follows_the_largest_halo() {
    let scratch = Scratch::new();
    run_commands(&scratch);
    // SUBFIND's largest subhalo, which ours should be close to.
    let mass = crate::table::dataset(&repo("tests/data/history/fof_subhalo_tab_015.hdf5"), "Subhalo/SubhaloMass")[0];
    let checks = format!("assert len(redshifts) == 4 and abs(masses[0].to_value('Msun/h') / {mass}e10 - 1) < 0.02");
    succeeds(python().current_dir(scratch.path("")).args(["-c", &(examples("python").concat() + &checks)]));
}
