"""The package as release 29869e3 had it. These tests may grow, but never change to suit the program."""

import dataclasses
import inspect

import matchmaker
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from support import DATA

RELEASED = DATA / "released/29869e3"
SIGNATURES = {
    "fof": lambda positions, linking_length, box_size=None, *, min_members=1, backend="auto", threads=None: 0,
    "find": lambda path, **options: 0,
    "find_halos": lambda positions, velocities, masses, linking_length=None, box_size=None, *, ids=None, redshift=0.0, softening=None, hubble=None, **options: (
        0
    ),
    "read_catalogue": lambda path: 0,
    "read_snapshot": lambda path, types="dm", **options: 0,
    "match": lambda *runs, snap=None, n_bound=50, subhalos=False, id_map=(), allow_different_redshifts=False, threads=None: (
        0
    ),
    "track": lambda *runs, snap=None, n_bound=50, subhalos=False, id_map=(), threads=None: 0,
    "trees": lambda *runs, snap=None, skip=0, threads=None: 0,
    "Halo_Matcher": lambda sims, SN="033", n_bound=50, tag="", output_dir="./", redshift_tracker=False, verbose=False: (
        0
    ),
}


@pytest.mark.parametrize("name", SIGNATURES)
def test_a_function_takes_the_released_arguments(name):
    now = inspect.signature(getattr(matchmaker, name)).parameters
    released = inspect.signature(SIGNATURES[name]).parameters
    for place, (key, old) in enumerate(released.items()):
        assert (now[key].kind, now[key].default) == (old.kind, old.default), key
        assert old.kind != old.POSITIONAL_OR_KEYWORD or list(now)[place] == key
    assert all(now[key].default is not inspect.Parameter.empty for key in now.keys() - released.keys())


def test_a_catalogue_and_a_snapshot_have_the_released_parts(tmp_path):
    catalogue = matchmaker.read_catalogue(RELEASED / "hydro.0.hdf5")
    assert isinstance(catalogue, matchmaker.Catalogue) and isinstance(catalogue.halos, matchmaker.Table)
    assert (len(catalogue), len(catalogue.subhalos)) == (158, 142) and "NP" in catalogue.halos.columns
    assert len(catalogue.members(halo=0, column="Type")) == catalogue.halos["NP"][0]
    assert len(catalogue.subhalo_members(subhalo=0, column="ID")) == catalogue.subhalos["SubhaloLen"][0]
    catalogue.write(path=tmp_path / "copy.hdf5")
    shared = {"box_size", "redshift", "omega_m", "omega_lambda", "hubble"}
    keys = shared | {"boundary", "linking_length", "b_fof", "np_min", "softening", "types", "attach"}
    assert keys <= catalogue.header.keys() and keys <= matchmaker.Header.__annotations__.keys()
    fields = {field.name for field in dataclasses.fields(matchmaker.Snapshot)}
    assert shared | {"positions", "velocities", "masses", "ids"} <= fields
    assert isinstance(matchmaker.Snapshot.mean_spacing, property)


def test_the_catalogues_give_the_released_matches_and_trees(tmp_path):
    matches = matchmaker.match(*(RELEASED / f"{name}.hdf5" for name in ("a", "b", "hydro.0")))
    assert isinstance(matches, matchmaker.Matches) and len(matches.halos) >= len(matches)
    assert_array_equal(matches.rows, np.load(RELEASED / "Halo_Catalogue_matched_z_0p0.npy"))
    assert len(matches.snapshots) == len(matches.redshifts) == 3
    _, csv = matches.write(output_dir=tmp_path, tag="matched")
    assert csv.read_bytes() == (RELEASED / csv.name).read_bytes()

    trees = matchmaker.trees(RELEASED / "series")
    assert isinstance(trees, matchmaker.Trees) and trees.of_subhalos
    assert (len(trees), len(trees.halos), trees.starts[-1], len(trees.redshifts)) == (66, 274, 274, 4)
    assert trees.snapshots == ["012", "013", "014", "015"]
    assert len(trees.main_branch(tree=0, row=0)) == 4 <= len(trees[0])
    trees.write(path=tmp_path / "trees.hdf5")
