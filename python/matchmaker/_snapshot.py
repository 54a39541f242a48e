"""A snapshot's particles as arrays."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from . import _native, _options

_OPTIONS = (
    "length_unit",
    "mass_unit",
    "velocity_unit",
    "velocity_scaling",
    "box_size",
    "boundary",
    "omega_m",
    "omega_lambda",
    "hubble",
    "threads",
)


@dataclass(frozen=True, eq=False, repr=False)
class Snapshot:
    """Particles in the order of the files. `len` counts them."""

    positions: NDArray[np.float64]
    """In comoving Mpc/h, wrapped into the box and rounded to 2**-32 of its side."""
    velocities: NDArray[np.float32]
    """Peculiar velocities in km/s."""
    masses: NDArray[np.float64]
    """In Msun/h, one a particle. Where the header gives one for all, this is a read-only view of it."""
    ids: NDArray[np.uint64]
    box_size: float | None
    """In comoving Mpc/h. None with an open boundary."""
    redshift: float
    omega_m: float | None
    omega_lambda: float | None
    hubble: float | None

    @property
    def mean_spacing(self) -> float:
        """In comoving Mpc/h. The usual linking length is 0.2 times this."""
        if self.box_size is None:
            raise ValueError("with an open boundary the particles have no mean spacing; choose a linking length")
        return self.box_size / float(np.cbrt(len(self)))

    def __len__(self) -> int:
        return len(self.ids)

    def __repr__(self) -> str:
        place = "open boundary" if self.box_size is None else f"box {self.box_size:g} Mpc/h"
        return f"<Snapshot of {len(self):,} particles, z = {round(self.redshift, 3) + 0:g}, {place}>"


def read_snapshot(path: _options.PathLike, types: object = "dm", **options: object) -> Snapshot:
    """Reads the particles of a GADGET binary, HDF5, Tipsy, RAMSES or bigfile snapshot, in a catalogue's units.

    Args:
        path: A file, any piece of a split snapshot, the pieces' stem, or their folder.
        types: A type from 0 to 6, or "gas", "dm", "stars" or "bh". A list of them is read in the order of the types.
        **options: Those of `find` that say how to read: `length_unit`, `mass_unit`, `velocity_unit`,
            `velocity_scaling`, `box_size`, `boundary`, `omega_m`, `omega_lambda`, `hubble` and `threads`.
    """
    if unknown := [key for key in options if key not in _OPTIONS]:
        raise TypeError(f"`{unknown[0]}` is no option for reading; there are types, {', '.join(_OPTIONS)}")
    fields = _native.read_snapshot(_options.path(path), _options.parse({"types": types, **options}))
    if len(fields["masses"]) != len(fields["ids"]):
        fields["masses"] = np.broadcast_to(fields["masses"], len(fields["ids"]))
    return Snapshot(**fields)
