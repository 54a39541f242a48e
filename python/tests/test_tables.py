"""Catalogues as tables: selections, edits, SUBFIND's files and plots."""

import pickle
import shutil

import h5py
import matchmaker
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import COMMAND, DATA, HISTORY, TWINS, run

SUBFIND = HISTORY / "fof_subhalo_tab_009.hdf5"
SNAPSHOT = HISTORY / "snapshot_009.hdf5"


@pytest.fixture(scope="module")
def ours():
    return matchmaker.find(SNAPSHOT, subhalos=True)


@pytest.fixture(params=["ours", "subfinds"])
def catalogue(request, ours):
    return pickle.loads(pickle.dumps(ours if request.param == "ours" else matchmaker.read_catalogue(SUBFIND)))


def test_a_name_gives_a_column_and_a_number_a_row(catalogue):
    assert_array_equal(catalogue["GroupPos"], catalogue.halos["GroupPos"])
    assert catalogue[-1]["NP"] == catalogue[["NP", "MASS"]]["NP"][-1] == [row["NP"] for row in catalogue][-1]
    assert ("GroupPos" in catalogue, "mass" in catalogue) == (True, False)
    for key, kind in [("mass", KeyError), ("SubhaloLen", KeyError), (10**6, IndexError), ([True], IndexError)]:
        with pytest.raises(kind):
            catalogue[key]


def test_members_and_subhalos_follow_a_selection(catalogue):
    mask = catalogue["GroupPos"][:, 0] > 4
    for chosen, rows in [
        (catalogue[mask], np.flatnonzero(mask)),
        (catalogue[[5, 0, -1]], [5, 0, len(catalogue) - 1]),
        (catalogue[2:][::-1][-2:], [3, 2]),
        (catalogue[[]], []),
    ]:
        assert list(chosen["ID"]) == list(rows)
        assert_array_equal(chosen["MASS"], catalogue["MASS"][rows])
        for new, old in enumerate(rows):
            assert_array_equal(chosen.members(new), catalogue.members(old))
            assert_array_equal(chosen.labels() == new, catalogue.labels() == old)
        subhalos = [row for old in rows for row in np.flatnonzero(catalogue.subhalos["SubhaloGroupNr"] == old)]
        assert_array_equal(chosen.subhalos["SubhaloPos"], catalogue.subhalos["SubhaloPos"][subhalos])
        assert_array_equal(
            chosen["ID"][chosen.subhalos["SubhaloGroupNr"]], catalogue.subhalos["SubhaloGroupNr"][subhalos]
        )
        for new, old in enumerate(subhalos):
            assert_array_equal(chosen.subhalo_members(new), catalogue.subhalo_members(old))


def test_a_selection_is_written(ours, tmp_path):
    ours[[7, 1]].write(tmp_path / "some.hdf5")
    with h5py.File(tmp_path / "some.hdf5") as file:
        assert_array_equal(file["IDs/ID"], np.concatenate([ours.members(7), ours.members(1)]))
        assert_array_equal(file["Group/GroupPos"], ours["GroupPos"][[7, 1]])
        assert file["Header"].attrs["Nsubhalos_Total"] == ours["GroupNsubs"][[7, 1]].sum()


@pytest.mark.parametrize(
    "edit",
    [
        "c.halos['MASS'][3] = 1",
        "c['MASS'] *= 2",
        "c['GroupPos'] = c['GroupPos'] + 1",
        "c.subhalos['SubhaloVmax'] = 0",
        "c.halos.sort(order='PX_CM')",
        "c.halos = c.halos[:3]",
        "c.header['redshift'] = 9",
    ],
)
def test_an_edit_is_never_lost(ours, edit, tmp_path):
    edited = ours[:]
    exec(edit, {"c": edited})  # noqa: S102
    for copy in [edited, pickle.loads(pickle.dumps(edited))]:
        for use, argument in [(copy.write, tmp_path / "a.fits"), (copy.plot, None), (copy.__getitem__, [0])]:
            with pytest.raises(ValueError, match="was edited"):
                use(argument)
    assert not list(tmp_path.iterdir())


def test_edited_trees_and_matches_are_refused(tmp_path):
    trees, matches = matchmaker.trees(HISTORY), matchmaker.match(TWINS, snap="032")
    trees.halos["SubhaloMass"][0] = matches.rows[0, 0] = 7
    for result, path in [(trees, tmp_path / "trees.hdf5"), (matches, tmp_path)]:
        with pytest.raises(ValueError, match="was edited"):
            result.write(path)


def test_gadgets_catalogue_is_what_h5py_reads():
    catalogue = matchmaker.read_catalogue(SUBFIND)
    with h5py.File(SUBFIND) as file, h5py.File(SNAPSHOT) as snapshot:
        for name in ["GroupLen", "GroupMass", "GroupPos", "GroupVel", "Group_R_Crit200", "GroupNsubs"]:
            assert_allclose(catalogue[name], file["Group"][name], rtol=1e-6)
        for name in ["SubhaloLen", "SubhaloSpin", "SubhaloHalfmassRad", "SubhaloIDMostbound", "SubhaloGroupNr"]:
            assert_allclose(catalogue.subhalos[name], file["Subhalo"][name], rtol=1e-6)
        assert_allclose(catalogue["MASS"], file["Group/GroupMass"][:] * 1e10, rtol=1e-6)
        assert_allclose(catalogue["VY_CM"], file["Group/GroupVel"][:, 1] / file["Header"].attrs["Time"], rtol=1e-6)
        for kind, members in [("Group", catalogue.members), ("Subhalo", catalogue.subhalo_members)]:
            for row, (start, length) in enumerate(zip(file[kind][f"{kind}OffsetType"], file[kind][f"{kind}Len"])):
                assert_array_equal(members(row), snapshot["PartType1/ParticleIDs"][start[1] :][:length])
    assert {"B", "GroupVmax", "PX_CM"}.isdisjoint(catalogue.columns)
    assert len(matchmaker.match([catalogue, SUBFIND])) > 10
    with pytest.raises(ValueError, match="SUBFIND catalogue lacks"):
        catalogue.write("never.hdf5")


def test_arepos_comoving_kiloparsecs_are_converted_without_the_snapshot(tmp_path):
    with h5py.File(shutil.copyfile(SUBFIND, tmp_path / SUBFIND.name), "r+") as file:
        header, radii = file["Header"].attrs, file["Subhalo/SubhaloVmaxRad"][:]
        header["Nsubgroups_Total"], header["BoxSize"] = header.pop("Nsubhalos_Total"), 8000.0
        file["Parameters"].attrs["UnitLength_in_cm"] = 3.085678e21
        file["Subhalo/SubhaloVmaxRad"][:] = radii * 1000 / header["Time"]
    catalogue = matchmaker.read_catalogue(tmp_path)
    assert_allclose(catalogue.subhalos["SubhaloVmaxRad"], radii, rtol=1e-6)
    assert catalogue.header["box_size"] == pytest.approx(8)
    with pytest.raises(ValueError, match="snapshot, which holds the members, is missing"):
        catalogue.members(0)


def test_eagles_pieces_are_joined():
    pieces = sorted((TWINS[0] / "groups_032").iterdir())
    catalogue = matchmaker.read_catalogue(pieces[1])
    expected = np.genfromtxt(DATA / "expected/twin_a_002.txt", names=True)
    assert_array_equal(catalogue["NP"], expected["NP"])
    assert_allclose(catalogue["MASS"], expected["MASS"], rtol=1e-5)
    ids = np.concatenate([h5py.File(piece)["IDs/ParticleID"] for piece in pieces])
    assert_array_equal(catalogue.members(-1), ids[-catalogue["NP"][-1] :])
    with pytest.raises(ValueError, match="have no SnapshotRow"):
        catalogue.labels()
    with pytest.raises(ValueError, match="several snapshots"):
        matchmaker.read_catalogue(HISTORY)


def test_plots_are_the_commands(ours, tmp_path):
    trees = matchmaker.trees(HISTORY)
    trees.write(tmp_path / "trees.hdf5")
    for result, path in [(trees, tmp_path / "trees.hdf5"), (matchmaker.read_catalogue(SUBFIND), SUBFIND)]:
        run(COMMAND, "plot", path, "--output", tmp_path / "command.svg")
        result.plot(tmp_path / "python.svg", title=path.name)
        assert (tmp_path / "python.svg").read_text() == (tmp_path / "command.svg").read_text()
    with h5py.File(SUBFIND) as file:
        facts = "{Ngroups_Total} halos  ·  {Nsubhalos_Total} subhalos  ·  box of 8 Mpc/h".format(**file["Header"].attrs)
    assert facts in (tmp_path / "command.svg").read_text()
    assert ours.plot()._repr_png_().startswith(b"\x89PNG")
    with pytest.raises(IndexError, match="no tree 1000"):
        trees.plot(tree=1000)
