"""The code of docs/other_tools.md, and labels, against scipy's groups and the snapshot's own masses."""

import logging
import os
import re
import shutil

import h5py
import matchmaker
import numpy as np
import pynbody
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial import cKDTree
from support import COMMAND, HISTORY, REPOSITORY, SAMPLE, run, scipy_labels

LAST = HISTORY / "snapshot_015.hdf5"
SECTIONS = dict(
    re.findall(r"^#+ (.*)\n((?:(?!#).*\n)*)", (REPOSITORY / "docs/other_tools.md").read_text(), re.MULTILINE)
)


def blocks(language, text):
    return "".join(re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("checkout")
    (folder / "tests").symlink_to(REPOSITORY / "tests")
    script = blocks("sh", "".join(SECTIONS.values()))
    run("sh", "-ec", script, folder=folder, PATH=f"{COMMAND.parent}:{os.environ['PATH']}")
    return folder


@pytest.fixture
def example(folder, monkeypatch):
    """Runs a section's Python, and returns its variables."""
    monkeypatch.chdir(folder)

    def variables(section):
        names = {}
        exec(blocks("python", SECTIONS[section]), names)  # noqa: S102
        return names

    return variables


@pytest.fixture(scope="module")
def truth():
    """scipy's groups of 20 or more as sets of IDs, the largest first, and SUBFIND's satellite of the first."""
    with h5py.File(LAST) as file, h5py.File(HISTORY / "fof_subhalo_tab_015.hdf5") as subfind:
        ids, mass = file["PartType1/ParticleIDs"][:], file["Header"].attrs["MassTable"][1] * 1e10
        labels = scipy_labels(file["PartType1/Coordinates"][:].astype("f8") % 8, 0.05, 8)
        satellite = set(ids[subfind["Subhalo/SubhaloOffsetType"][1, 1] :][: subfind["Subhalo/SubhaloLen"][1]])
    groups = [set(ids[labels == label]) for label in np.flatnonzero(np.bincount(labels) >= 20)]
    groups.sort(key=lambda group: (-len(group), min(group)))
    return groups, np.array([len(group) * mass for group in groups]), satellite, mass


def overlap(ids, expected):
    found = {int(value) for value in np.asarray(ids)}
    return len(found & expected) / len(found | expected)


def test_pynbody_has_the_members_and_masses(example, truth):
    names, (groups, masses, satellite, _) = example("pynbody"), truth
    assert [set(halo["iord"]) for halo in names["halos"]] == groups
    # Its solar mass is not quite GADGET's.
    assert_allclose(names["mass"], masses[0], rtol=1e-3)
    assert_allclose(names["largest"].properties["MASS"], masses[0], rtol=1e-6)
    assert overlap(names["satellite"]["iord"], satellite) > 0.9


def test_yt_has_the_members_and_masses(example, truth):
    names, (groups, masses, satellite, _) = example("yt"), truth
    assert_allclose(names["masses"].value, masses, rtol=1e-6)
    assert overlap(names["ids"], satellite) > 0.9
    assert overlap(names["catalogue"].halo("Group", 3)["Group", "member_ids"], groups[3]) == 1


def test_ytree_follows_subfinds_largest_subhalo(example):
    names = example("ytree")
    with h5py.File(HISTORY / "fof_subhalo_tab_015.hdf5") as last, h5py.File(HISTORY / "snapshot_006.hdf5") as first:
        assert_allclose(names["masses"][0].value, last["Subhalo/SubhaloMass"][0] * 1e10, rtol=0.02)
        assert_allclose(names["redshifts"][3], first["Header"].attrs["Redshift"], rtol=1e-6)


def test_illustris_python_has_the_members_and_masses(example, truth):
    names, (groups, masses, satellite, mass) = example("illustris_python"), truth
    assert_allclose(names["groups"]["GroupMass"] * 1e10, masses, rtol=1e-6)
    assert list(names["groups"]["GroupLen"]) == [len(group) for group in groups]
    one = names["one"]
    assert_allclose([names["masses"][1], one["SubhaloMass"]], one["SubhaloLen"] * mass / 1e10, rtol=1e-6)
    with h5py.File("tng/groups_015/groups_015.0.hdf5") as file:
        assert overlap(file["IDs/ID"][one["SubhaloOffset"] :][: one["SubhaloLen"]], satellite) > 0.9


def test_the_trees_are_as_sage_reads_them(example):
    example("SAGE")
    keys = dict(line.split() for line in blocks("text", SECTIONS["SAGE"]).splitlines())
    assert len(np.loadtxt(keys["FileWithSnapList"])) == int(keys["LastSnapShotNr"]) + 1
    trees = matchmaker.trees("found")
    with h5py.File(f"{keys['SimulationDir']}/{keys['TreeName']}.0.hdf5") as file:
        narrow = file["TreeHalos/SubhaloIDMostbound"][:]
    assert (narrow.dtype, trees.halos["SubhaloIDMostbound"].dtype) == ("u4", "u8")
    assert_array_equal(narrow, trees.halos["SubhaloIDMostbound"])
    trees.write("again.hdf5", id_bits=32)
    with open("again.0.hdf5", "rb") as ours, open("trees.hdf5", "rb") as commands:
        assert ours.read() == commands.read()


def test_ids_beyond_32_bits_are_refused(folder, tmp_path):
    for tag in ["012", "015"]:
        with h5py.File(shutil.copy(folder / f"found/halos_{tag}.hdf5", tmp_path), "r+") as file:
            for name in ["IDs/ID", "Subhalo/SubhaloIDMostbound"]:
                file[name][:] += 2**32
    refusal = run(COMMAND, "trees", ".", "--id-bits", "32", folder=tmp_path, status=1).stderr
    assert "trees.hdf5: SubhaloIDMostbound reaches 42" in refusal
    assert len(list(tmp_path.iterdir())) == 2


def write_hydro(path, ids):
    """An output at a < 1 in a random order, with a quarter of its particles as gas. Returns each type's positions."""
    order = np.random.default_rng(5).permutation(32**3)
    rows = {0: order[:8192], 1: order[8192:]}
    with h5py.File(shutil.copyfile(HISTORY / "snapshot_012.hdf5", path), "r+") as file:
        columns = {name: file["PartType1"][name][:] for name in ["Coordinates", "Velocities", "ParticleIDs"]}
        del file["PartType1"]
        for kind, own in rows.items():
            for name, values in columns.items():
                file[f"PartType{kind}/{name}"] = values[own]
            if ids != "unique":
                del file[f"PartType{kind}/ParticleIDs"]
            if ids == "repeated":
                file[f"PartType{kind}/ParticleIDs"] = np.arange(len(own), dtype="u4")
        file["PartType0/InternalEnergy"] = np.zeros(8192, "f4")
        header = file["Header"].attrs
        header["MassTable"] = [header["MassTable"][1]] * 2
        header["NumPart_ThisFile"] = header["NumPart_Total"] = np.array([8192, 24576], "u8")
    return {kind: columns["Coordinates"][own].astype("f8") % 8 for kind, own in rows.items()}


@pytest.mark.parametrize("ids", ["unique", "repeated"])
def test_labels_and_pynbody_have_the_gas_of_a_shuffled_snapshot(ids, tmp_path):
    positions = write_hydro(tmp_path / "snap.hdf5", ids)
    words = "find --snapshot snap.hdf5 --format hdf5 --attach gas --subhalos --labels --linking-length 0.055"
    run(COMMAND, *words.split(), folder=tmp_path)
    catalogue = matchmaker.read_catalogue(tmp_path / "halos.hdf5")
    groups = np.concatenate([catalogue.labels("gas"), catalogue.labels()])
    subhalos = np.concatenate([catalogue.subhalo_labels(0), catalogue.subhalo_labels("dm")])
    with h5py.File(tmp_path / "halos.labels.h5") as file:
        for name, labels in [("GroupNr", groups), ("SubhaloNr", subhalos)]:
            assert_array_equal(np.concatenate([file[f"PartType{kind}/{name}"] for kind in (0, 1)]), labels, strict=True)

    dark = scipy_labels(positions[1], 0.055, 8)
    expected = np.concatenate([dark[cKDTree(positions[1], boxsize=8).query(positions[0])[1]], dark])
    expected[np.bincount(expected)[expected] < 20] = -1
    assert_array_equal(groups < 0, expected < 0)
    assert len(set(zip(groups, expected))) == len(set(groups)) == len(set(expected)) == len(catalogue) + 1
    assert_array_equal(np.bincount(groups + 1)[1:], catalogue["NP"])
    assert_array_equal(np.bincount(subhalos + 1)[1:], catalogue.subhalos["SubhaloLen"])
    assert_array_equal(catalogue.subhalos["SubhaloGroupNr"][subhalos[subhalos >= 0]], groups[subhalos >= 0])

    snapshot = pynbody.load(tmp_path / "snap.hdf5")
    halos = catalogue.to_pynbody(snapshot)
    assert_array_equal(halos[1].gas["pos"] % 8, positions[0][groups[:8192] == 1])
    assert_array_equal(halos.get_group_array(), groups)
    assert_array_equal(catalogue.to_pynbody(snapshot, subhalos=True).get_group_array(), subhalos)
    assert [len(halo.subhalos) for halo in halos] == list(catalogue["GroupNsubs"])
    with pytest.raises(ValueError, match="load the whole"):
        catalogue.to_pynbody(snapshot.dm)


def test_pynbody_finds_members_in_another_order_and_format(folder, truth, tmp_path, caplog):
    catalogue = matchmaker.read_catalogue(folder / "found/halos_015.hdf5")
    write_hydro(tmp_path / "snap.hdf5", "unique")
    assert set(catalogue.to_pynbody(pynbody.load(tmp_path / "snap.hdf5"))[2]["iord"]) == truth[0][2]
    assert "the snapshot is at z =" in caplog.text
    binary = matchmaker.find(SAMPLE)
    assert set(binary.to_pynbody(pynbody.load(SAMPLE))[4]["iord"]) == set(binary.members(4))


def test_subfinds_name_earns_a_warning(folder, tmp_path, caplog):
    catalogue = matchmaker.read_catalogue(folder / "found/halos_015.hdf5")
    with caplog.at_level(logging.WARNING, "matchmaker"):
        catalogue.write(tmp_path / "groups_015.hdf5")
        assert not caplog.records
        catalogue.write(tmp_path / "fof_subhalo_tab_015.hdf5")
    assert "the wrong particles" in caplog.text
