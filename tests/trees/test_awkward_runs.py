"""Zooms, hydro runs and odd catalogues from the shared `awkward_runs.py`. Run by awkward_runs.rs.

usage: test_awkward_runs.py MATCHMAKER TOOLS FOLDER CHECK...
"""

import shutil
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial import cKDTree

PROGRAM, TOOLS, WORK, *CHECKS = sys.argv[1:]
sys.path.insert(0, TOOLS)
import awkward_runs as runs

HISTORY = runs.DATA / "history"
# An output's number, and a row of its catalogue.
Node = tuple[int, int]


def matchmaker(folder: Path, words: str, *paths: Path, status: int = 0) -> str:
    command = [PROGRAM, *words.split(), *map(str, paths)]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    assert done.returncode == status, done.stdout + done.stderr
    return done.stdout + done.stderr


def find(folder: Path, snapshot: Path, flags: str = "", status: int = 0) -> str:
    words = f"find --format hdf5 --backend cpu --subhalos --output halos/halos {flags} --snapshot"
    return matchmaker(folder, words, snapshot, status=status)


def read(path: Path, name: str) -> np.ndarray:
    with h5py.File(path) as file:
        return file[name][:]


def found(folder: Path, name: str) -> np.ndarray:
    return read(folder / "halos/halos.hdf5", name)


def of_gadget(run: str, number: int, name: str) -> np.ndarray:
    return runs._subfind(runs.DATA / run, number, name)


def descendants(trees: Path, first: int = 0) -> dict[Node, Node | None]:
    names = ("SnapNum", "SubhaloNr", "TreeIndex", "TreeDescendant")
    outputs, rows, indices, targets = (read(trees, f"TreeHalos/{name}").tolist() for name in names)
    nodes = [(output + first, row) for output, row in zip(outputs, rows, strict=True)]
    return {node: nodes[i - indices[i] + targets[i]] if targets[i] >= 0 else None for i, node in enumerate(nodes)}


def gadgets_links(first: int) -> dict[Node, Node | None]:
    return {node: later for node, later in descendants(HISTORY / "trees.hdf5").items() if node[0] >= first}


def counterparts(folder: Path, numbers: range) -> dict[Node, Node]:
    """SUBFIND's subhalo for each of ours with which it shares 80% of their union."""
    pairs = {}
    for number in numbers:
        catalogue = folder / f"halos/halos_{number:03}.hdf5"
        ids = read(HISTORY / f"snapshot_{number:03}.hdf5", "PartType1/ParticleIDs")
        lengths, homes = of_gadget("history", number, "SubhaloLen"), np.full(ids.max() + 1, -1)
        for row, start in enumerate(of_gadget("history", number, "SubhaloOffsetType")[:, 1]):
            homes[ids[start : start + lengths[row]]] = row
        members = homes[read(catalogue, "IDs/ID")]
        spans = zip(read(catalogue, "Subhalo/SubhaloOffset"), read(catalogue, "Subhalo/SubhaloLen"), strict=True)
        for row, (start, length) in enumerate(spans):
            votes = np.bincount(members[start : start + length] + 1, minlength=2)[1:]
            if votes.max() > 0.8 * (length + lengths[votes.argmax()] - votes.max()):
                pairs[number, row] = (number, int(votes.argmax()))
    return pairs


def assert_gadgets_links(folder: Path, snapshots: Path, flags: str, at_least: int) -> None:
    """On the last three outputs."""
    for number in range(10, 13):
        (snapshots / f"snapshot_{number:03}.hdf5").unlink()
    find(folder, snapshots, flags)
    matchmaker(folder, "trees halos")
    matchmaker(folder, "track halos --subhalos")
    theirs, expected = counterparts(folder, range(13, 16)), gadgets_links(13)
    links = [link for link in descendants(folder / "trees.hdf5", 13).items() if set(link) <= theirs.keys()]
    assert len(links) >= at_least, len(links)
    assert [link for link in links if expected[theirs[link[0]]] != theirs[link[1]]] == []


def zoom_without_softening(folder: Path) -> None:
    log = find(folder, runs.zoom_without_softening(folder), "--linking-length 0.025")
    assert "softening 0.00416" in log and "follows from the particles' mass" in log and "warning" not in log, log
    lengths = found(folder, "Subhalo/SubhaloLen")
    assert abs(len(lengths) - 73) <= 1 and abs(lengths.max() - 51_490) < 100, lengths


def zoom_with_coarse_gas(folder: Path) -> None:
    path = runs.zoom_with_coarse_gas(folder)
    find(folder, path, "--attach gas --linking-length 0.1")
    gas = found(folder, "Group/GroupMassType")[:, 0]
    assert len(gas) == 27 and round(gas.sum()) == 574, gas

    points = [read(path, f"PartType{kind}/Coordinates") % 16 for kind in range(3)]
    rows = found(folder, "IDs/SnapshotRow")[found(folder, "IDs/Type") == 0]
    fine, coarse = (cKDTree(dark, boxsize=16).query(points[0][rows])[0] for dark in points[1:])
    assert np.all(fine <= coarse)


def galaxy_cut_out(folder: Path) -> None:
    s, centre = runs._read(HISTORY, 15), of_gadget("history", 15, "GroupPos")[0]
    s.types = {4: runs._rows(s.types[1], s.within(1, centre, 0.3))}
    for mark in ("CutoutID", "RegionExtracted"):
        s.attributes["Header"][mark] = 1
        log = find(folder, s.write(folder / "galaxy.hdf5"), "--types stars", status=1)
        assert "means nothing" in log and "--linking-length" in log, log
        del s.attributes["Header"][mark]
    log = find(folder, folder / "galaxy.hdf5", "--types stars --linking-length 0.05 --softening 0.04")
    assert "large beside the linking length" in log, log


def light_stars_at_the_centre(folder: Path) -> None:
    path, large = runs.light_stars_at_the_centre(folder), of_gadget("twin_a", 2, "GroupLen") >= 100
    expected = of_gadget("twin_a", 2, "Group_M_Crit200")[large]
    for flags in ("", "--subhalos"):
        matchmaker(folder, f"find --format hdf5 --attach stars --output halos/halos {flags} --snapshot", path)
        nearest = cKDTree(found(folder, "Group/GroupPos"), boxsize=16).query(of_gadget("twin_a", 2, "GroupPos")[large])
        masses = found(folder, "Group/Group_M_Crit200")[nearest[1]]
        assert_allclose(masses[:3], expected[:3], rtol=0.01)
        assert_allclose(masses, expected, rtol=0.15)


def wind_among_the_stars(folder: Path) -> None:
    path = runs.wind_among_the_stars(folder)
    log = find(folder, path, "--np-min 32")
    assert log.count("--attach stars") == 1, log
    find(folder, path, "--attach stars --np-min 42")
    masses = found(folder, "Group/GroupMassType")
    assert_array_equal(masses[:, [0, 4]], [[4, 6]] * len(of_gadget("arepo", 1, "GroupLen")))

    is_wind = read(path, "PartType4/GFM_StellarFormationTime") <= 0
    rows, types = found(folder, "IDs/SnapshotRow"), found(folder, "IDs/Type")
    spans = zip(found(folder, "Subhalo/SubhaloOffset"), found(folder, "Subhalo/SubhaloLen"), strict=True)
    winds = [is_wind[rows[start : start + length][types[start : start + length] == 4]] for start, length in spans]
    assert_array_equal(found(folder, "Subhalo/SubhaloMassType")[:, [0, 4]], [[w.sum(), (~w).sum()] for w in winds])


def swallowed_gas_and_star_formation(folder: Path) -> None:
    path = runs.swallowed_gas(folder)
    with h5py.File(path, "r+") as file:
        ids = file["PartType0/ParticleIDs"][:]
        file["PartType0/StarFormationRate"] = (ids % 7).astype("f4")
    log = find(folder, path, "--attach gas")
    assert "warning" in log and "1 particle(s) with a mass of 0" in log, log
    members, is_gas = found(folder, "IDs/ID"), found(folder, "IDs/Type") == 0
    assert len(found(folder, "Group/GroupLen")) == 158 and ids[0] not in members[is_gas]
    assert_array_equal(ids[found(folder, "IDs/SnapshotRow")[is_gas]], members[is_gas])

    before = np.cumsum(np.append(0, np.where(is_gas, members % 7, 0)))
    for stem in ("Group/Group", "Subhalo/Subhalo"):
        starts, lengths = found(folder, stem + "Offset"), found(folder, stem + "Len")
        assert_array_equal(found(folder, stem + "SFR"), before[starts + lengths] - before[starts])


def all_at_once(folder: Path) -> None:
    """Only writes a zoom with coarse, swallowed and star-forming gas, light stars and wind."""
    with h5py.File(runs.zoom_with_coarse_gas(folder)) as file:
        s, random = runs._read(runs.DATA / "twin_hydro", 2), np.random.default_rng(2)
        s.types = {kind: {name: set_[:] for name, set_ in file[f"PartType{kind}"].items()} for kind in range(3)}
        for kind in (1, 2):
            s.types[kind]["Masses"] = np.full(
                len(s.types[kind]["Coordinates"]), file["Header"].attrs["MassTable"][kind]
            )
    s.types[4] = runs._round_each_centre(s, runs.DATA / "twin_hydro", 2, 10, 0.005, 1e-4)
    for kind, name in ((0, "StarFormationRate"), (4, "GFM_StellarFormationTime")):
        columns = s.types[kind]
        columns[name] = random.normal(1, 1, len(columns["Masses"])).astype("f4")
        columns["Masses"][random.random(len(columns["Masses"])) < 0.05] = 0
    s.write(folder / "snapshot.hdf5")


def run_that_does_not_expand(folder: Path) -> None:
    assert_gadgets_links(folder, runs.run_that_does_not_expand(folder), "", 100)
    assert_array_equal(read(folder / "trees.hdf5", "TreeTimes/Time"), [3.25, 3.5, 3.75])


def trees_without_type_1(folder: Path) -> None:
    assert_gadgets_links(folder, runs.trees_without_type_1(folder), "--types 2", 100)


def region_cut_from_each_output(folder: Path) -> None:
    assert_gadgets_links(folder, runs.region_cut_from_each_output(folder), "--linking-length 0.05", 25)


def galaxy_stripped_of_dark_matter(folder: Path) -> None:
    find(folder, runs.galaxy_stripped_of_dark_matter(folder), "--attach stars")
    matchmaker(folder, "trees halos")
    links = descendants(folder / "trees.hdf5", 11)
    stars = [read(folder / f"halos/halos_{number:03}.hdf5", "Subhalo/SubhaloLenType")[:, 4] for number in range(11, 16)]
    galaxy = [(number, int(counts.argmax())) for number, counts in enumerate(stars, 11)]
    assert [links[node] for node in galaxy] == [*galaxy[1:], None]
    assert read(folder / "halos/halos_015.hdf5", "Subhalo/SubhaloLen")[galaxy[-1][1]] == 60


def stars_that_share_ids_with_dark_matter(folder: Path) -> None:
    find(folder, runs.stars_that_share_ids_with_dark_matter(folder), "--attach stars")
    assert "66 trees" in matchmaker(folder, "trees halos")


def small_catalogues_in_kpc(folder: Path) -> None:
    matchmaker(folder, "trees", runs.small_catalogues_in_kpc(folder))
    trees = folder / "trees.hdf5"
    assert descendants(trees, 10) == gadgets_links(10)
    with h5py.File(trees) as file:
        assert file["Parameters"].attrs["BoxSize"] == 8
    is_last = read(trees, "TreeHalos/SnapNum") == 5
    rows = read(trees, "TreeHalos/SubhaloNr")[is_last]
    for name in ("SubhaloPos", "SubhaloVmaxRad", "SubhaloSpin"):
        assert_allclose(read(trees, f"TreeHalos/{name}")[is_last], of_gadget("history", 15, name)[rows], rtol=1e-6)


def members_listed_in_the_catalogue(folder: Path) -> None:
    listed = runs.members_listed_in_the_catalogue(folder)
    matchmaker(folder, "trees", listed)
    assert descendants(folder / "trees.hdf5", 12) == gadgets_links(12)
    for snapshot in listed.glob("snapshot_*"):
        snapshot.unlink()
    matchmaker(folder, "track --subhalos", listed)


def catalogues_of_different_settings(folder: Path) -> None:
    shutil.copytree(Path(__file__).parents[1] / "data/released/29869e3/series", folder / "run")
    for flag, value, status in (("--np-min", 100, 1), ("--b-fof", 0.17, 0)):
        find(folder, HISTORY / "snapshot_014.hdf5", f"{flag} {value}")
        shutil.copyfile(folder / "halos/halos.hdf5", folder / "run/halos_014.hdf5")
        trees = matchmaker(folder, "trees run", status=status)
        match = matchmaker(folder, "match --subhalos --allow-different-redshifts run/halos_015.hdf5 run/halos_014.hdf5")
        for log in (trees, match):
            assert f"found with different {flag}" in log and "different runs" not in log, log


if __name__ == "__main__":
    for check in CHECKS:
        Path(WORK, check).mkdir()
        globals()[check](Path(WORK, check))
