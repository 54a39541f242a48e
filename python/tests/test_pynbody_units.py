"""pynbody's arrays are converted or refused, and never read as bare numbers."""

import matchmaker
import numpy as np
import pynbody
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pynbody.array import SimArray
from pynbody.units import Unit
from support import clumps, scipy_labels

POSITIONS, A, H = clumps(), 0.25, 0.7


@pytest.fixture
def snapshot():
    """In GADGET's usual units."""
    made = pynbody.new(dm=len(POSITIONS))
    made.properties.update(a=A, h=H, boxsize=Unit("10000 kpc a h^-1"))
    made["pos"] = SimArray(1e3 * POSITIONS, "kpc a h^-1")
    made["vel"] = SimArray(POSITIONS / np.sqrt(A), "km s^-1 a^1/2")
    made["mass"] = SimArray(np.ones(len(POSITIONS)), "1e10 Msol h^-1")
    made["iord"] = np.arange(len(POSITIONS))
    return made


@pytest.mark.parametrize("is_physical", [False, True])
def test_a_snapshots_arrays_give_the_halos_of_bare_numbers(snapshot, is_physical):
    if is_physical:
        snapshot.physical_units()
    part, length, box = snapshot[np.arange(2000)], Unit("0.25 Mpc a h^-1"), snapshot.properties["boxsize"]
    assert_array_equal(matchmaker.fof(part["pos"], length, box), scipy_labels(POSITIONS[:2000], 0.25, 10))
    found = matchmaker.find_halos(part["pos"], part["vel"], part["mass"], length, box, ids=part["iord"])
    expected = matchmaker.find_halos(POSITIONS[:2000], POSITIONS[:2000], 1e10, 0.25, 10, redshift=3)
    assert (found.header["redshift"], found.header["hubble"], len(found)) == (3, H, len(expected))
    for name in ["NP", "MASS", "PX_CM", "VY_CM"]:
        assert_allclose(found.halos[name], expected.halos[name], rtol=1e-5)


def test_what_cannot_be_converted_is_refused_by_name(snapshot):
    x, v, m, box = snapshot["pos"], snapshot["vel"], snapshot["mass"], snapshot.properties["boxsize"]
    for call, words in [
        (lambda: matchmaker.fof(x, 0.25), "`positions` has a unit and `linking_length` has none"),
        (lambda: matchmaker.fof(POSITIONS, 0.25, box), "`box_size` has a unit"),
        (lambda: matchmaker.fof(x, SimArray(1.0, "Msol")), "`linking_length` is in Msol"),
        (lambda: matchmaker.find_halos(x, m, m, box_size=box), "`velocities` is in pynbody's"),
        (lambda: matchmaker.find_halos(x, v, m, box_size=box, redshift=0), "a = 0.25"),
        (lambda: matchmaker.find_halos(POSITIONS, POSITIONS, SimArray(1e10, "Msol"), 0.25), "give `hubble`"),
    ]:
        with pytest.raises(ValueError, match=words):
            call()
    assert_array_equal(matchmaker.fof(SimArray(POSITIONS), 0.25), scipy_labels(POSITIONS, 0.25))
