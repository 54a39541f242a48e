"""yt gives a real catalogue's subhalos, and finds each through its halo. Run by gadget.rs."""

import sys

import h5py
import numpy as np
import yt
from numpy.testing import assert_allclose


def check(path):
    file, catalogue = h5py.File(path), yt.load(path)
    masses, everything = file["Subhalo/SubhaloMass"][:], catalogue.all_data()
    assert_allclose(everything["Subhalo", "particle_mass"].to_value("Msun/h"), masses * 1e10, rtol=1e-6)
    positions = everything["Subhalo", "particle_position"].to_value("Mpccm/h")
    assert_allclose(positions, file["Subhalo/SubhaloPos"][:], rtol=1e-6)

    halo = int(np.argmax(file["Group/GroupNsubs"][:] > 1))
    row = file["Group/GroupFirstSub"][halo] + 1
    satellite = catalogue.halo("Subhalo", (halo, 1))
    assert_allclose(satellite.mass.to_value("Msun/h"), masses[row] * 1e10, rtol=1e-6)
    start, length = file["Subhalo/SubhaloOffset"][row], file["Subhalo/SubhaloLen"][row]
    assert_allclose(satellite["Subhalo", "member_ids"].value, file["IDs/ID"][start : start + length], rtol=0)


if __name__ == "__main__":
    check(sys.argv[1])
