"""Groups and halos, from arrays or from a snapshot."""

from typing import Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arrays, _device, _native, _options, _pynbody_units, _ranks, _units
from ._catalogue import Catalogue
from ._device import DeviceLabels

Backend = Literal["auto", "cpu", "cuda"]

# The memory that a search takes at least, beside its input.
_BYTES_A_PARTICLE = 32


class _Default(float):
    """A default that can be told from the same number when a caller gives it."""


_UNSTATED_REDSHIFT = _Default(0.0)


@overload
def fof(
    positions: ArrayLike,
    linking_length: ArrayLike,
    box_size: ArrayLike | None = None,
    *,
    min_members: int = 1,
    backend: Backend = "auto",
    threads: int | None = None,
    comm: object = None,
) -> NDArray[np.int64]: ...
@overload
def fof(
    positions: _device.Shared,
    linking_length: ArrayLike,
    box_size: ArrayLike | None = None,
    *,
    min_members: int = 1,
    backend: Backend = "auto",
    threads: int | None = None,
    comm: object = None,
) -> NDArray[np.int64] | DeviceLabels: ...
def fof(
    positions: ArrayLike | _device.Shared,
    linking_length: ArrayLike,
    box_size: ArrayLike | None = None,
    *,
    min_members: int = 1,
    backend: Backend = "auto",
    threads: int | None = None,
    comm: object = None,
) -> NDArray[np.int64] | DeviceLabels:
    """Gives each particle the number of its friends-of-friends group.

    Args:
        positions: Real numbers of the shape (N, 3), in any unit. If they carry one, so must the lengths. They may
            be on a GPU, as anything with `__dlpack__` or `__cuda_array_interface__`.
        linking_length: Two particles link when their distance is at most this.
        box_size: The side of the periodic cube, into which the positions are wrapped. With None the boundary is open.
        min_members: The particles of smaller groups get -1.
        backend: "auto" takes an NVIDIA GPU if there is one. The labels do not depend on it.
        threads: By default, one for each core, or a rank's share of its node's.
        comm: An mpi4py communicator, all of whose ranks call this. Each gives any of the particles, and gets the labels
            that they have among the ranks' positions joined in order.

    Returns:
        N labels, on the positions' GPU if they have one. The groups are numbered from 0 with no gaps, in the order of
        their first members.
    """
    comm = _ranks.several(comm)
    with _ranks.agreed(comm):
        options = _options.parse({"backend": backend, "threads": threads})
        min_members = _options.whole("min_members", min_members, 0)
        _units.check_lengths_alike(positions, linking_length=linking_length, box_size=box_size)
        length = _options.number("linking_length", _units.in_unit_of(positions, "linking_length", linking_length))
        side = None if box_size is None else _options.side(_units.in_unit_of(positions, "box_size", box_size))
        borrowed = _device.borrow("positions", _units.bare(positions))
        # The way by the host takes, or refuses, all else.
        stays = borrowed and borrowed.dtype.kind == "f" and borrowed.shape[1:] == (3,)
        if borrowed and stays and comm is None and not options.is_on_cpu:
            return DeviceLabels(borrowed.native.fof(length, side, min_members, options.threads))
        clean = _arrays.vectors("positions", borrowed or _units.bare(positions))
        _arrays.require_memory(_BYTES_A_PARTICLE * len(clean))
    gpu = borrowed.native.gpu if borrowed else None
    labels = _native.fof(clean, length, side, min_members, options, (gpu, comm))
    with _ranks.agreed(comm):
        return labels if gpu is None else DeviceLabels(_native.Labels(labels, gpu))


def find(path: _options.PathLike, **options: object) -> Catalogue:
    """Finds the halos of a snapshot, as `matchmaker find` does.

    Args:
        path: A file, any piece of a split snapshot, the pieces' stem, or their folder.
        **options: The command's, with underscores: `b_fof=0.168`, `np_min=32`, `attach=["gas", "stars"]`,
            `subhalos=True`, `backend="cpu"` and so on. `format` is "hdf5" by default, which adds members, centres and
            overdensity masses; any other gives the 29 columns alone, sooner. Nothing is written without `output`.
    """
    parsed = _with_format(options)
    return _finish(_native.find(_options.path(path), parsed), parsed)


def find_halos(
    positions: ArrayLike | _device.Shared,
    velocities: ArrayLike | _device.Shared,
    masses: ArrayLike | _device.Shared,
    linking_length: ArrayLike | None = None,
    box_size: ArrayLike | None = None,
    *,
    ids: ArrayLike | _device.Shared | None = None,
    redshift: float = _UNSTATED_REDSHIFT,
    softening: ArrayLike | None = None,
    hubble: float | None = None,
    comm: object = None,
    **options: object,
) -> Catalogue:
    """Finds the halos of dark-matter particles in arrays, as `find` would in a snapshot of them.

    Bare numbers are in the units given here. Values with units are converted, and their lengths are taken as comoving
    unless they are pynbody's, whose units say. Arrays on a GPU are copied to the host, and their GPU does the work.

    Args:
        positions: (N, 3), in comoving Mpc/h.
        velocities: (N, 3), peculiar, in km/s.
        masses: N values or one for all, in Msun/h.
        linking_length: In comoving Mpc/h. By default, `b_fof` (0.2) times the mean spacing in the box.
        box_size: The side of the periodic cube. With None the boundary is open, which needs a `linking_length`.
        ids: N integers. By default the rows, but then the halos cannot be matched with others.
        redshift: For binding energies and overdensity masses. By default 0, or that of pynbody's snapshot.
        softening: Of binding energies, in comoving Mpc/h. By default, 1/30 of the mean spacing.
        hubble: h, which is needed to convert values whose units have none.
        comm: As for `fof`. Each rank gets a run of the catalogue's rows, and they write any `output` together.
        **options: As for `find`, but for those about particle types and stored units. Overdensity masses and the
            Hubble flow need `omega_m`.
    """
    comm = _ranks.several(comm)
    with _ranks.agreed(comm):
        _units.check_lengths_alike(positions, linking_length=linking_length, box_size=box_size, softening=softening)
        if box_size is None and str(options.get("boundary")).lower() == "periodic":
            raise ValueError("a periodic boundary needs the side of its box; give `box_size`")
        z, h = _pynbody_units.settled(
            _pynbody_units.context_of(positions, velocities, masses),
            None if redshift is _UNSTATED_REDSHIFT else _options.number("redshift", redshift),
            None if hubble is None else _options.number("hubble", hubble),
        )

        def converted(name: str, value: object, unit: _units.Unit = _units.LENGTH) -> Any:
            return _units.in_catalogue_unit(name, value, unit, h, z)

        for name, length in (("linking_length", linking_length), ("softening", softening)):
            options[name] = None if length is None else _options.number(name, converted(name, length))
        options["box_size"] = None if box_size is None else _options.side(converted("box_size", box_size))
        parsed = _with_format({**options, "hubble": h})

        points = converted("positions", positions)
        borrowed = _device.borrow("positions", points)
        clean = _arrays.vectors("positions", borrowed or points)
        speeds = _arrays.vectors("velocities", converted("velocities", velocities, _units.VELOCITY))
        weights = converted("masses", masses, _units.MASS)
        weights = _arrays.masses(weights[:1] if _arrays.is_one_value(weights, len(clean)) else weights)
        names = None if ids is None else _arrays.ids(ids)
        _arrays.require_memory(_BYTES_A_PARTICLE * len(clean))
    origin = (borrowed.native.gpu if borrowed else None, comm)
    found = _native.find_halos(clean, speeds, weights, names, z, parsed, origin)
    return _finish(found, parsed) if comm is None else Catalogue(found)


def _with_format(options: dict[str, object]) -> _native.Options:
    has_format = any(options.get(key) is not None for key in ("format", "output_format"))
    return _options.parse(options if has_format else {**options, "format": "hdf5"})


def _finish(found: _native.Catalogue, options: _native.Options) -> Catalogue:
    catalogue = Catalogue(found)
    if options.output is not None:
        catalogue.write(options.output)
    return catalogue
