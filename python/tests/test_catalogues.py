"""`find`, `find_halos` and the readers, against other programs' results and the command's files."""

import logging
import pickle
import shutil

import astropy.cosmology.units as cu
import astropy.table
import astropy.units as u
import h5py
import matchmaker
import numpy as np
import pandas as pd
import pytest
import unyt
from numpy.testing import assert_allclose, assert_array_equal
from support import COMMAND, DATA, HISTORY, SAMPLE, clumps, run, scipy_labels

GADGET = HISTORY / "snapshot_006.hdf5"


@pytest.fixture(scope="module")
def found():
    return matchmaker.find(SAMPLE)


@pytest.fixture(scope="module")
def with_subhalos():
    return matchmaker.find(GADGET, subhalos=True)


def test_halos_are_the_reference_ones(found):
    expected = np.genfromtxt(DATA / "expected/twin_a_002.txt", names=True)
    assert found.halos.columns[:29] == expected.dtype.names
    for name in ["ID", "NP", "MASS", "PX_CM", "VY_RMS", "B"]:
        assert_allclose(found.halos[name], expected[name], rtol=1e-4)
    assert repr(found) == "<Catalogue of 95 halos, z = 0, box 16 Mpc/h>"
    assert found.subhalos is None
    assert [found.header[key] for key in ("box_size", "np_min", "omega_m", "types")] == [16, 20, 0.308, [1]]


def test_members_are_scipys_groups(found):
    snapshot = matchmaker.read_snapshot(SAMPLE)
    labels = scipy_labels(snapshot.positions, 0.2 * snapshot.mean_spacing, snapshot.box_size)
    for halo in [0, np.int64(17), -1]:
        rows = found.members(halo, "SnapshotRow")
        assert_array_equal(np.sort(rows), np.flatnonzero(labels == labels[rows[0]]))
        assert_array_equal(found.members(halo), snapshot.ids[rows])
    with pytest.raises(IndexError, match="no row 95 among the 95 halos"):
        found.members(95)


def test_subhalos_are_near_gadgets(with_subhalos):
    subhalos = with_subhalos.subhalos
    with h5py.File(HISTORY / "fof_subhalo_tab_006.hdf5") as gadget:
        assert_allclose(subhalos["SubhaloLen"][0], gadget["Subhalo/SubhaloLen"][0], rtol=0.1)
        assert_allclose(subhalos["SubhaloPos"][0], gadget["Subhalo/SubhaloPos"][0], atol=0.05)
    last = with_subhalos.subhalo_members(-1)
    assert (len(last), last[0]) == (subhalos["SubhaloLen"][-1], subhalos["SubhaloIDMostbound"][-1])
    assert set(last) <= set(with_subhalos.members(subhalos["SubhaloGroupNr"][-1]))


def test_tables_pass_to_astropy_and_pandas(with_subhalos):
    for table, name in [(with_subhalos.halos, "GroupPos"), (with_subhalos.subhalos, "SubhaloPos")]:
        for theirs in [astropy.table.Table(table), pd.DataFrame(table)]:
            assert (len(theirs), tuple(theirs.columns)) == (len(table), table.columns)
            assert_array_equal(theirs[f"{name}_2"], table[name][:, 2])
        assert_array_equal(table[table[name][:, 0] > 4][name], table[name][table[f"{name}_0"] > 4])
        assert_array_equal([row[name] for row in table], table[name])
        assert pickle.loads(pickle.dumps(table[1]))[f"{name}_1"] == table[name][1, 1]
        assert len(repr(table)) < 200
    with pytest.raises(KeyError, match="there are ID, NP"):
        with_subhalos.halos["mass"]


@pytest.mark.parametrize(("kind", "name"), [("ascii", "txt"), ("fits", "fits"), ("binary", "dat"), ("hdf5", "hdf5")])
def test_files_are_the_commands_and_read_back(found, kind, name, tmp_path):
    run(COMMAND, "find", "--snapshot", SAMPLE, "--format", kind, folder=tmp_path)
    found.write(tmp_path / f"ours.{name}")
    assert (tmp_path / f"ours.{name}").read_bytes() == (tmp_path / f"halos.{name}").read_bytes()
    back = matchmaker.read_catalogue(tmp_path / f"ours.{name}")
    assert_allclose(back.halos["MASS"], found.halos["MASS"], rtol=1e-6)
    if kind == "hdf5":
        assert back.header == found.header
        assert_array_equal(back.members(3), found.members(3))
    else:
        with pytest.raises(ValueError, match="no members"):
            back.members(3)


def test_tables_are_the_datasets_that_h5py_reads(with_subhalos, tmp_path):
    with_subhalos.write(tmp_path / "halos.hdf5")
    with h5py.File(tmp_path / "halos.hdf5") as file:
        for group, table in [("Group", with_subhalos.halos), ("Subhalo", with_subhalos.subhalos)]:
            assert len(file[group]) > 20
            for name, dataset in file[group].items():
                assert_array_equal(table[name], dataset[...], strict=True)


def test_options_are_the_commands(tmp_path):
    options = {"b_fof": np.float64(0.15), "np_min": 50, "types": ["dm"], "format": "fits", "softening": None}
    catalogue = matchmaker.find(SAMPLE, output=tmp_path / "halos", **options)
    sizes = np.sort(np.bincount(scipy_labels(matchmaker.read_snapshot(SAMPLE).positions, 0.075, 16)))[::-1]
    assert_array_equal(catalogue.halos["NP"], sizes[sizes >= 50])
    assert_array_equal(astropy.io.fits.getdata(tmp_path / "halos.fits")["NP"], catalogue.halos["NP"])


def test_a_catalogue_may_be_empty(tmp_path):
    for empty in [matchmaker.find(SAMPLE, np_min=10**6), matchmaker.find_halos([], [], 1e10, 0.1, subhalos=True)]:
        assert len(empty) == len(empty.halos["NP"]) == len(pd.DataFrame(empty.halos)) == 0
        empty.write(tmp_path / "empty.hdf5")
        assert len(matchmaker.read_catalogue(tmp_path / "empty.hdf5")) == 0


def test_a_pickled_catalogue_is_whole(with_subhalos, tmp_path):
    with_subhalos.write(tmp_path / "a.hdf5")
    pickle.loads(pickle.dumps(with_subhalos)).write(tmp_path / "b.hdf5")
    assert (tmp_path / "a.hdf5").read_bytes() == (tmp_path / "b.hdf5").read_bytes()


@pytest.mark.parametrize("boundary", ["periodic", "open"])
def test_a_snapshot_is_what_h5py_reads(boundary):
    snapshot = matchmaker.read_snapshot(GADGET, boundary=boundary)
    with h5py.File(GADGET) as file:
        header, particles = file["Header"].attrs, file["PartType1"]
        assert_allclose(snapshot.positions, particles["Coordinates"], atol=1e-8)
        assert_allclose(snapshot.velocities, particles["Velocities"][...] * np.sqrt(header["Time"]), rtol=1e-6)
        assert_array_equal(snapshot.ids, particles["ParticleIDs"])
        assert_allclose(snapshot.masses, np.full(32**3, header["MassTable"][1] * 1e10))
        assert_allclose(snapshot.redshift, header["Redshift"])
    assert snapshot.box_size == (8 if boundary == "periodic" else None)


def test_arrays_give_the_snapshots_catalogue(with_subhalos):
    snapshot = matchmaker.read_snapshot(GADGET)
    facts = {key: getattr(snapshot, key) for key in ("box_size", "ids", "redshift", "omega_m", "omega_lambda")}
    softening = with_subhalos.header["softening"]
    velocities = snapshot.velocities.astype("f8")
    ours = matchmaker.find_halos(
        snapshot.positions, velocities, snapshot.masses, subhalos=True, softening=softening, **facts
    )
    for name in ["NP", "MASS", "LX", "Group_M_Crit200", "GroupPos"]:
        assert_allclose(ours.halos[name], with_subhalos.halos[name], rtol=1e-6)
    assert_array_equal(ours.subhalos["SubhaloLen"], with_subhalos.subhalos["SubhaloLen"])
    assert_array_equal(ours.members(1), with_subhalos.members(1))


POSITIONS = clumps(1000) - 100
VELOCITIES = np.random.default_rng(3).normal(0, 100, (1000, 3))
MASSES = np.random.default_rng(4).uniform(1e9, 1e10, 1000)


def test_an_open_boundarys_halos_have_numpys_sums():
    catalogue = matchmaker.find_halos(POSITIONS, VELOCITIES, MASSES.astype(">f4"), 0.3, omega_m=0.3)
    labels = scipy_labels(POSITIONS, 0.3)
    assert len(catalogue) == np.count_nonzero(np.bincount(labels) >= 20) > 5
    assert (catalogue.header["boundary"], catalogue.header["box_size"]) == ("open", None)
    for index, halo in enumerate(catalogue.halos):
        inside = labels == labels[catalogue.members(index)[0]]
        assert_allclose(halo["MASS"], MASSES[inside].sum(), rtol=1e-5)
        assert_allclose(halo["PY_CM"], np.average(POSITIONS[inside, 1], weights=MASSES[inside]), rtol=1e-6)
        assert_allclose(halo["VZ_CM"], np.average(VELOCITIES[inside, 2], weights=MASSES[inside]), atol=1e-3)


def test_values_with_units_are_converted():
    expected = matchmaker.find_halos(POSITIONS, VELOCITIES, MASSES, 0.3).halos
    for length, speed, mass, hubble in [
        (2000 * u.kpc, 1000 * u.m / u.s, 2 * u.Msun, 0.5),
        (2000 * unyt.kpc, 1000 * unyt.m / unyt.s, 2 * unyt.Msun, 0.5),
        (1000 * u.kpc / cu.littleh, u.km / u.s, u.Msun / cu.littleh, None),
    ]:
        halos = matchmaker.find_halos(
            POSITIONS * length, VELOCITIES * speed, MASSES * mass, 0.3 * length, hubble=hubble
        ).halos
        for name in ["NP", "MASS", "PX_CM", "VX_RMS"]:
            assert_allclose(halos[name], expected[name], rtol=1e-5)
    speeds = matchmaker.find_halos(POSITIONS, VELOCITIES * 1000 * u.m / u.s, MASSES, 0.3).halos["VX_RMS"]
    assert_allclose(speeds, expected["VX_RMS"], rtol=1e-5)


@pytest.mark.parametrize(
    ("change", "kind", "words"),
    [
        ({"velocities": VELOCITIES[1:]}, ValueError, "1000 positions, 999 velocities"),
        ({"velocities": VELOCITIES * 1e40}, ValueError, "velocity at index 0 is not finite"),
        ({"masses": -MASSES}, ValueError, "mass at index 0"),
        ({"masses": MASSES[:2]}, ValueError, "2 masses"),
        ({"masses": MASSES * u.Msun}, ValueError, "give `hubble`"),
        ({"masses": MASSES * u.km}, ValueError, "does not convert to Msun"),
        ({"ids": np.arange(1000) - 1}, ValueError, "negative"),
        ({"ids": np.arange(1000) / 2}, ValueError, "no exact integer"),
        ({"ids": []}, ValueError, "0 IDs"),
        ({"linking_length": None}, ValueError, "give a `linking_length`"),
        ({"linking_length": 0.3 * u.Mpc}, ValueError, "`positions` has none"),
        ({"boundary": "periodic"}, ValueError, "give `box_size`"),
        ({"redshift": -1}, ValueError, "redshift is -1"),
        ({"length_unit": "kpc/h"}, ValueError, "for snapshots"),
        ({"np_min": 1}, ValueError, "np_min"),
    ],
)
def test_bad_arrays_raise(change, kind, words):
    with pytest.raises(kind, match=words):
        matchmaker.find_halos(
            **{"positions": POSITIONS, "velocities": VELOCITIES, "masses": MASSES, "linking_length": 0.3} | change
        )


def test_bad_files_and_options_raise(found, tmp_path):
    (tmp_path / "cut").write_bytes(SAMPLE.read_bytes()[:5000])
    for call, kind, words in [
        (lambda: matchmaker.find(tmp_path / "none"), FileNotFoundError, "none: there is no such"),
        (lambda: matchmaker.read_catalogue(tmp_path / "none"), FileNotFoundError, "none"),
        (lambda: matchmaker.read_snapshot(tmp_path / "cut"), ValueError, "cut: "),
        (lambda: matchmaker.read_snapshot(SAMPLE, "gas"), ValueError, "no particles of type 0"),
        (lambda: matchmaker.read_snapshot(SAMPLE, np_min=3), TypeError, "no option for reading"),
        (lambda: matchmaker.find(SAMPLE, npmin=3), TypeError, "did you mean `np_min`"),
        (lambda: matchmaker.find(SAMPLE, linking_length=1 * u.kpc), TypeError, "with a unit"),
        (lambda: matchmaker.find(SAMPLE, output=tmp_path / "cut/halos"), OSError, "cut/halos"),
        (lambda: found.write(tmp_path / "halos.csv"), ValueError, "end it in .txt"),
    ]:
        with pytest.raises(kind, match=words):
            call()
    assert [path.name for path in tmp_path.iterdir()] == ["cut"]


def test_the_snapshot_is_never_replaced(tmp_path):
    snapshot = shutil.copyfile(GADGET, tmp_path / "snap.hdf5")
    with pytest.raises(ValueError, match="snap.hdf5"):
        matchmaker.find(snapshot, output=tmp_path / "snap")
    with pytest.raises(ValueError, match="snap.hdf5"):
        matchmaker.find(tmp_path).write(snapshot)
    assert snapshot.read_bytes() == GADGET.read_bytes()


def test_messages_go_to_logging_alone(caplog, capfd):
    with caplog.at_level(logging.INFO, "matchmaker"):
        matchmaker.find(SAMPLE, format="ascii", link_neighbours=10)
    said = [(record.name, record.levelname, record.getMessage()[:23]) for record in caplog.records]
    assert ("matchmaker", "INFO", "linking length 0.100000") in said
    assert ("matchmaker", "WARNING", "`density_neighbours` an") in said
    assert capfd.readouterr() == ("", "")
