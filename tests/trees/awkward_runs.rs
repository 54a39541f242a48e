//! Zooms, hydro runs and odd catalogues made from real runs. `test_awkward_runs.py` has the right answers.

use crate::common::{on_ranks, python, rank_counts, repo, shared, succeeds};
use crate::standin::on_standin;
use crate::support::Scratch;

#[track_caller]
fn check(names: &[&str]) -> Scratch {
    let (scratch, mut script) = (Scratch::new(), python());
    script.arg("-B").arg(repo("tests/trees/test_awkward_runs.py")).arg(env!("CARGO_BIN_EXE_matchmaker"));
    succeeds(script.args([shared("tools"), scratch.path("")]).args(names));
    scratch
}

#[test]
#[ignore = "needs ../shared and Python"]
fn zooms_and_cut_outs_have_their_own_scales() {
    check(&["zoom_without_softening", "zoom_with_coarse_gas", "galaxy_cut_out", "region_cut_from_each_output"]);
}

#[test]
#[ignore = "needs ../shared and Python"]
fn stars_gas_and_wind_are_weighed_and_followed() {
    check(&[
        "light_stars_at_the_centre",
        "wind_among_the_stars",
        "swallowed_gas_and_star_formation",
        "galaxy_stripped_of_dark_matter",
        "stars_that_share_ids_with_dark_matter",
    ]);
}

#[test]
#[ignore = "needs ../shared and Python"]
fn odd_runs_have_gadgets_links() {
    check(&[
        "run_that_does_not_expand",
        "trees_without_type_1",
        "small_catalogues_in_kpc",
        "members_listed_in_the_catalogue",
        "catalogues_of_different_settings",
    ]);
}

#[test]
#[ignore = "needs ../shared and Python"]
fn a_hydro_zoom_has_the_same_bytes_on_any_ranks_and_backend() {
    let scratch = check(&["all_at_once"]);
    let find = |ranks: usize, backend: &str| {
        let mut command = on_ranks(ranks);
        on_standin(&mut command).current_dir(scratch.path("all_at_once"));
        command.args("find --snapshot snapshot.hdf5 --format hdf5 --attach gas,stars --backend".split(' '));
        let printed = succeeds(command.arg(backend));
        assert!(printed.contains("stay out of halos") && printed.contains("with a mass of 0"), "{printed}");
        std::fs::read(scratch.path("all_at_once/halos.hdf5")).unwrap()
    };
    let expected = find(1, "cpu");
    assert!(find(rank_counts(&[3])[0], "cpu") == expected);
    assert!(find(1, "cuda") == expected);
}
