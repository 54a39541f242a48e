"""Checks files of the ten made-up halos and nine subhalos of src/catalogue/tests, at a = 0.5 and h = 0.7."""

import sys

import h5py
import numpy as np
import yt
from numpy.testing import assert_allclose, assert_array_equal

ROWS = np.arange(10)
MPC, MSUN, KM = 3.0857e24, 1.989e33, 1e5


def check_yt(path):
    catalogue = yt.load(path)
    assert type(catalogue).__name__ == "GadgetFOFDataset"
    halos = catalogue.all_data()
    assert_allclose(halos["Group", "particle_mass"].to_value("Msun/h"), (1 + ROWS) * 1e10, rtol=1e-6)
    positions = halos["Group", "particle_position"].to_value("Mpccm/h")
    assert_allclose(positions, ROWS[:, None] + [1.25, 1.5, 1.75], rtol=1e-6)
    assert_allclose(halos["Group", "Group_R_Crit200"].to_value("Mpc"), 5 * 0.5 / 0.7, rtol=1e-6)
    assert_array_equal(
        catalogue.halo("Group", 4)["Group", "member_ids"].value,
        2**40 + np.arange(11, 14),
    )
    assert_allclose(halos["Subhalo", "particle_mass"].to_value("Msun/h"), (0.5 + ROWS[:9]) * 1e10, rtol=1e-6)
    assert_allclose(halos["Subhalo", "particle_position_x"].to_value("Mpccm/h"), 3 + ROWS[:9], rtol=1e-6)
    satellite = catalogue.halo("Subhalo", (5, 1))
    assert (satellite.particle_identifier, satellite.group_identifier) == (5, 5)
    assert_array_equal(satellite["Subhalo", "member_ids"].value, [2**40 + 16])


def check_unit_attributes(path):
    with h5py.File(path) as file:
        for name, expected in {
            "Group/GroupMass": 1e10 / 0.7 * MSUN,
            "Group/GroupCM": 0.25 * 0.5 / 0.7 * MPC,
            "Group/GroupVel": 1.75 * KM,
            "Group/GroupVelRMS": 2.5 * KM,
            "Group/GroupAngularMomentum": 3.25 * 0.5 / 0.7 * MPC * KM,
            "Group/GroupVmax": 9 * KM,
            "Subhalo/SubhaloPos": 3 * 0.5 / 0.7 * MPC,
            "Subhalo/SubhaloVel": 9 * KM,
            "Subhalo/SubhaloSpin": 12 / 0.7 * MPC * KM,
            "Subhalo/SubhaloVmaxRad": 17 / 0.7 * MPC,
            "Subhalo/SubhaloHalfmassRad": 18 / 0.7 * MPC,
            "Subhalo/SubhaloHalfmassRadType": 19 / 0.7 * MPC,
        }.items():
            dataset = file[name]
            unit = dataset.attrs
            factor = 0.5 ** unit["a_scaling"] * 0.7 ** unit["h_scaling"] * unit["to_cgs"]
            assert_allclose(float(dataset[:].flat[0]) * factor, expected, rtol=1e-4, err_msg=name)


if __name__ == "__main__":
    for argument in sys.argv[1:]:
        check_yt(argument)
        check_unit_attributes(argument)
