"""Compares a catalogue with GADGET-4's, and prints the agreement. Run by gadget.rs.

GADGET-4 writes its snapshot in the order of its catalogue, so each subhalo's members are runs of rows.
"""

import sys
from collections import Counter
from pathlib import Path

import h5py
import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

SPHERES = [f"Group_{what}_{kind}" for what in "MR" for kind in ("Crit200", "Crit500", "Mean200", "TopHat200")]


def joined(paths):
    """Every dataset of these files, by its path."""
    files = [h5py.File(path) for path in sorted(paths)]
    names = [f"{group}/{name}" for group in files[0] for name in files[0][group]]
    return {name: np.concatenate([file[name][:] for file in files]) for name in names}


def share(label, agree, least):
    print(f"  {label}: {np.sum(agree)} of {len(agree)} ({np.mean(agree):.1%})")
    assert np.mean(agree) >= least, label


class Comparison:
    def __init__(self, path, folder, number):
        self.ours = joined([path])
        self.gadget = joined(Path(folder).rglob(f"fof_subhalo_tab_{number}*.hdf5"))
        self.snapshot = joined(Path(folder).rglob(f"snapshot_{number}*.hdf5"))
        self.header = h5py.File(path)["Header"].attrs
        self.types = [kind for kind in range(6) if f"PartType{kind}/ParticleIDs" in self.snapshot]

    def our_members(self, table):
        runs = zip(self.ours[f"{table}/{table}Offset"], self.ours[f"{table}/{table}Len"], strict=True)
        return [self.ours["IDs/ID"][start : start + length] for start, length in runs]

    def gadgets_rows(self, table, row, kind):
        start = self.gadget[f"{table}/{table}OffsetType"][row, kind]
        return slice(start, start + self.gadget[f"{table}/{table}LenType"][row, kind])

    def gadgets_values(self, table, row, name, types):
        return np.concatenate([self.snapshot[f"PartType{t}/{name}"][self.gadgets_rows(table, row, t)] for t in types])

    def pair(self, table):
        """For each of GADGET's rows, ours that shares most members, and their intersection over union."""
        members = self.our_members(table)
        homes = {particle: row for row, ids in enumerate(members) for particle in ids.tolist()}
        rows, overlaps = [], []
        for theirs in range(len(self.gadget[f"{table}/{table}Len"])):
            ids = self.gadgets_values(table, theirs, "ParticleIDs", self.types).tolist()
            [(row, shared)] = Counter(homes[i] for i in ids if i in homes).most_common(1) or [(0, 0)]
            rows.append(row)
            overlaps.append(shared / (len(ids) + len(members[row]) - shared))
        return np.array(rows), np.array(overlaps)

    def columns(self, table, pairs):
        """A function from a dataset's name to our values and GADGET's, for these (our rows, GADGET's rows)."""

        def both(name):
            ours, theirs = self.ours[f"{table}/{name}"][pairs[0]], self.gadget[f"{table}/{name}"][pairs[1]]
            return ours[:, : theirs.shape[1]] if ours.ndim == 2 else ours, theirs

        return both

    def distance(self, a, b):
        box = self.header["BoxSize"]
        return np.linalg.norm((a.astype(float) - b + box / 2) % box - box / 2, axis=-1)

    def coincide(self, a, b):
        return self.distance(a, b) < 2e-7 * self.header["BoxSize"]


def check_sums(run, pairs):
    """What the members alone decide."""
    both = run.columns("Subhalo", pairs)
    for name in ("SubhaloLen", "SubhaloLenType"):
        assert_array_equal(*both(name), name)
    for name in ("SubhaloMass", "SubhaloMassType", "SubhaloVelDisp"):
        assert_allclose(*both(name), rtol=1e-5, err_msg=name)
    assert run.coincide(*both("SubhaloCM")).all()
    speed, radius = both("SubhaloVelDisp")[1], both("SubhaloHalfmassRad")[1]
    for name, scale in (("SubhaloVel", speed), ("SubhaloSpin", speed * radius)):
        assert (np.linalg.norm(np.subtract(*both(name)), axis=1) < 1e-4 * scale).all(), name


def check_profiles(run, pairs):
    """What the members and the centre decide."""
    both, rounding = run.columns("Subhalo", pairs), 2e-7 * run.header["BoxSize"]
    assert_allclose(*both("SubhaloVmax"), rtol=2e-4)
    assert_allclose(*both("SubhaloVmaxRad"), rtol=0, atol=rounding)
    halves = [(run.types, *both("SubhaloHalfmassRad"))]
    halves += [([kind], *(radii[:, kind] for radii in both("SubhaloHalfmassRadType"))) for kind in run.types]
    for types, ours, theirs in halves:
        for index in np.flatnonzero(abs(ours - theirs) > rounding):
            # Half the mass is reached exactly at one member, and rounding chose the gap on its other side.
            row = pairs[1][index]
            positions = run.gadgets_values("Subhalo", row, "Coordinates", types)
            radii = np.sort(run.distance(positions, run.gadget["Subhalo/SubhaloPos"][row])) * run.header["Time"]
            gaps = np.concatenate([[0], (radii[1:] + radii[:-1]) / 2, [0]])
            places = [np.flatnonzero(abs(gaps - radius[index]) < rounding) for radius in (ours, theirs)]
            assert (abs(np.subtract.outer(*places)) == 1).any(), (row, types)
            present = run.gadget["Subhalo/SubhaloLenType"][row, types]
            assert (present % 2 == 0).all(), (row, types)


def check_order(run, pairs):
    """The energies differ by the error of GADGET's tree, so the order is close and not equal."""
    correlations = []
    for ours, theirs in zip(*pairs, strict=True):
        start, length = run.ours["Subhalo/SubhaloOffset"][ours], run.ours["Subhalo/SubhaloLen"][ours]
        ids, types = (run.ours[f"IDs/{name}"][start : start + length] for name in ("ID", "Type"))
        assert ids[0] == run.ours["Subhalo/SubhaloIDMostbound"][ours]
        for kind in run.types:
            expected = run.gadgets_values("Subhalo", theirs, "ParticleIDs", [kind])
            if len(expected) >= 10:
                correlations.append(np.corrcoef(np.argsort(ids[types == kind]), np.argsort(expected))[0, 1])
    print(f"  rank correlation of the members' order: least {min(correlations):.4f}")
    assert min(correlations) > 0.95 and np.median(correlations) > 0.999


def check_layout(run):
    """The offsets, against their definitions."""
    ours = run.ours
    counts, groups, lengths = ours["Group/GroupNsubs"], ours["Subhalo/SubhaloGroupNr"], ours["Subhalo/SubhaloLen"]
    firsts = np.cumsum(counts) - counts
    assert run.header["Nsubhalos_Total"] == run.header["Nsubhalos_ThisFile"] == len(groups)
    assert_array_equal(groups, np.repeat(np.arange(len(counts)), counts))
    assert_array_equal(ours["Group/GroupFirstSub"], np.where(counts > 0, firsts, -1))
    assert_array_equal(ours["Subhalo/SubhaloRankInGr"], np.arange(len(groups)) - firsts[groups])
    assert (np.diff(lengths)[np.diff(groups) == 0] <= 0).all()
    assert_array_equal(ours["Group/GroupPos"][counts > 0], ours["Subhalo/SubhaloPos"][firsts[counts > 0]])
    for suffix in ("", "Type"):
        before = np.cumsum(ours[f"Subhalo/SubhaloLen{suffix}"], axis=0) - ours[f"Subhalo/SubhaloLen{suffix}"]
        expected = ours[f"Group/GroupOffset{suffix}"][groups] + before - before[firsts[groups]]
        assert_array_equal(ours[f"Subhalo/SubhaloOffset{suffix}"], expected)
    for kind in run.types:
        earlier = np.concatenate([[0], np.cumsum(ours["IDs/Type"] == kind)])
        assert_array_equal(ours["Subhalo/SubhaloOffsetType"][:, kind], earlier[ours["Subhalo/SubhaloOffset"]])


def check_groups(run, partners, identical, same_centre):
    """Groups whose subhalos are all GADGET's have its ranks, parents, centre and spheres."""
    rows, overlaps = run.pair("Group")
    assert (overlaps == 1).all()
    homes, counts = run.gadget["Subhalo/SubhaloGroupNr"], run.gadget["Group/GroupNsubs"]
    assert_array_equal(run.ours["Subhalo/SubhaloGroupNr"][partners[identical]], rows[homes[identical]])
    share("halos with the same GroupNsubs", run.ours["Group/GroupNsubs"][rows] == counts, 0.98)
    alike = (run.ours["Group/GroupNsubs"][rows] == counts) & ~np.isin(np.arange(len(rows)), homes[~identical])

    both = run.columns("Subhalo", (partners[alike[homes]], alike[homes]))
    for name in ("SubhaloRankInGr", "SubhaloParentRank"):
        share(f"{name} where a halo's subhalos are all identical", np.equal(*both(name)), 0.98)
    # A rank may differ by a tie or by another subhalo, so the parents are compared as subhalos.
    parents, our_parents = (
        table["Group/GroupFirstSub"][table["Subhalo/SubhaloGroupNr"]] + table["Subhalo/SubhaloParentRank"]
        for table in (run.gadget, run.ours)
    )
    same_parent = partners[parents] == our_parents[partners]
    share("the same parent", same_parent[identical], 0.97)
    assert same_parent[identical & (run.gadget["Subhalo/SubhaloParentRank"] > 0)].all()

    centred = alike & ((counts == 0) | same_centre[run.gadget["Group/GroupFirstSub"]])
    both = run.columns("Group", (rows[centred], centred))
    assert run.coincide(*both("GroupPos")).all()
    for name in SPHERES:
        ours, theirs = both(name)
        assert not ours[counts[centred] == 0].any(), name
        share(f"{name} within 3% about the same centre", np.isclose(ours, theirs, rtol=0.03), 0.8)


def check(run, least_identical):
    partners, overlaps = run.pair("Subhalo")
    count, identical = len(run.ours["Subhalo/SubhaloLen"]), overlaps == 1
    print(f"  subhalos: {count}, and GADGET-4 has {len(partners)}")
    assert abs(count - len(partners)) <= 0.02 * len(partners)
    share("identical members", identical, least_identical)
    share("overlap of half or more", overlaps >= 0.5, 0.99)

    both = run.columns("Subhalo", (partners, slice(None)))
    same_centre = identical & run.coincide(*both("SubhaloPos"))
    share("of the identical, the same Pos", same_centre[identical], 0.9)
    share("the same IDMostbound", np.equal(*both("SubhaloIDMostbound"))[identical], 0.9)
    share("Vmax within 1%", np.isclose(*both("SubhaloVmax"), rtol=0.01)[identical], 0.9)
    check_layout(run)
    check_sums(run, (partners[identical], np.flatnonzero(identical)))
    check_order(run, (partners[identical], np.flatnonzero(identical)))
    check_profiles(run, (partners[same_centre], np.flatnonzero(same_centre)))
    check_groups(run, partners, identical, same_centre)


if __name__ == "__main__":
    check(Comparison(*sys.argv[1:4]), float(sys.argv[4]))
