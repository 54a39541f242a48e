"""`match`, `track`, `trees` and `Halo_Matcher`."""

import pickle

import h5py
import matchmaker
import numpy as np
import pandas as pd
import pytest
from matchmaker import Halo_Matcher
from numpy.testing import assert_allclose, assert_array_equal
from support import COMMAND, DATA, HISTORY, TWINS, run

PAIRS = np.loadtxt(DATA / "expected/match_a_b.txt", dtype=int)


def test_matches_are_the_reference_ones(tmp_path):
    matches = matchmaker.match(*TWINS, snap="032")
    assert_array_equal(matches, PAIRS)
    assert_array_equal(matchmaker.match(TWINS, snap=[32])["032"].rows, PAIRS)
    assert_array_equal(pickle.loads(pickle.dumps(matches))[:, 1], PAIRS[:, 1])
    npy, _ = matches.write(tmp_path / "new", "twins")
    assert npy == tmp_path / "new/Halo_Catalogue_twins_z_0p0.npy"
    assert_array_equal(np.load(npy), PAIRS)


def test_catalogues_in_memory_match_as_their_files_do():
    files = [DATA / f"released/0a8b18d/{name}.hdf5" for name in ("a", "b", "hydro.0")]
    expected = np.load(DATA / "released/0a8b18d/Halo_Catalogue_matched_z_0p0.npy")
    assert_array_equal(matchmaker.match(map(matchmaker.read_catalogue, files)), expected)


def test_a_tracks_table_is_the_commands_csv(tmp_path):
    run(COMMAND, "track", HISTORY, "--snap", "006..015", "--n-bound", "20", folder=tmp_path)
    tracks = matchmaker.track(HISTORY, snap="006..015", n_bound=20)
    assert tracks.snapshots == ["015", "012", "009", "006"]
    assert_array_equal(tracks, np.load(tmp_path / "Redshift_Catalogue_matched_SN_006-015.npy"))
    csv = pd.read_csv(tmp_path / "Redshift_Catalogue_matched_SN_006-015.csv")
    assert tuple(csv.columns) == tracks.halos.columns
    assert csv["status_3"].nunique() > 2
    for name, column in csv.items():
        ours = tracks.halos[name]
        if ours.dtype.kind == "U":
            assert list(ours) == list(column)
        else:
            assert_allclose(ours, column.fillna(-1) if ours.dtype.kind == "i" else column, rtol=1e-6)


def test_halo_matcher_has_the_originals_files_and_results(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    tables = Halo_Matcher(np.array([f"{run}/" for run in TWINS]), "032")
    assert list(tables) == ["032"]
    assert_array_equal(tables["032"], PAIRS, strict=True)
    assert_array_equal(np.load("Halo_Catalogue__z_0p0.npy"), PAIRS)
    assert capsys.readouterr().out == ""

    assert list(Halo_Matcher([HISTORY] * 2, ["012", "015"], tag="two", output_dir="out/", verbose=True)) == [
        "012",
        "015",
    ]
    assert len(list(tmp_path.glob("out/Halo_Catalogue_two_z_*.npy"))) == 2
    assert "wrote out/Halo_Catalogue_two_z_0p0.npy" in capsys.readouterr().out

    tracks = Halo_Matcher(str(HISTORY), ["009", "015"], redshift_tracker=True)
    assert_array_equal(tracks, matchmaker.track(HISTORY, snap=[9, 12, 15]).rows, strict=True)
    assert_array_equal(np.load("Redshift_Catalogue__SN_009-015.npy"), tracks)


def test_trees_are_the_commands(tmp_path):
    run(COMMAND, "trees", HISTORY, folder=tmp_path)
    trees = matchmaker.trees(HISTORY)
    trees.write(tmp_path / "ours.hdf5")
    for name in ["trees.hdf5", "ours.hdf5"]:
        with h5py.File(tmp_path / name) as file:
            assert [len(tree) for tree in trees] == list(file["TreeTable/Length"])
            for column, dataset in file["TreeHalos"].items():
                assert_array_equal(trees.halos[column], dataset[...], strict=True)
    branch = trees.main_branch(0)
    assert list(branch["SnapNum"]) == [3, 2, 1, 0]
    with h5py.File(HISTORY / "fof_subhalo_tab_006.hdf5") as gadget:
        assert branch["SubhaloMass"][-1] == gadget["Subhalo/SubhaloMass"][branch["SubhaloNr"][-1]]


@pytest.mark.parametrize(
    ("call", "kind", "words"),
    [
        (lambda: matchmaker.match(TWINS[0], snap=32), ValueError, "at least two runs"),
        (lambda: matchmaker.match(TWINS[0], DATA / "none", snap=32), FileNotFoundError, "none"),
        (lambda: matchmaker.match(TWINS, snap=32, n_bound=0), ValueError, "n_bound"),
        (lambda: matchmaker.match(TWINS, snap=32, id_map="odd"), ValueError, "not an ID map"),
        (lambda: matchmaker.match(TWINS, snap="030..032"), ValueError, "in a list"),
        (lambda: matchmaker.match(TWINS, snap=[]), ValueError, "empty"),
        (lambda: matchmaker.track(), ValueError, "."),
        (lambda: matchmaker.trees(), ValueError, "."),
        (lambda: matchmaker.trees(HISTORY, skip=-1), ValueError, "skip"),
        (lambda: Halo_Matcher(TWINS, "032", tag="a/b"), ValueError, "file name"),
    ],
)
def test_bad_requests_raise(call, kind, words):
    with pytest.raises(kind, match=words):
        call()
