"""A caller's mpi4py communicator. mpi4py is never imported here, since that would start MPI."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

# An error reaches the other ranks as the first of these that it is.
_KINDS = (TypeError, ValueError, MemoryError, BufferError, OSError, RuntimeError)


def several(comm: Any) -> Any:
    """The communicator, checked, or None if it has one rank."""
    if comm is None:
        return None
    mpi = sys.modules.get("mpi4py.MPI")
    if mpi is None or not isinstance(comm, mpi.Comm) or isinstance(comm, mpi.Intercomm):
        raise TypeError(f"`comm` is {comm!r}; give an intracommunicator of mpi4py, such as MPI.COMM_WORLD")
    if not mpi.Is_initialized() or mpi.Is_finalized():
        raise RuntimeError("MPI is not running; search between MPI.Init and MPI.Finalize")
    if comm == mpi.COMM_NULL:
        raise ValueError("`comm` is null; search only on the ranks that belong to it")
    return comm if comm.Get_size() > 1 else None


@contextmanager
def agreed(comm: Any) -> Iterator[None]:
    """Raises on all the ranks if its block does on any, so that none is left waiting."""
    if comm is None:
        yield
        return
    error, own = None, None
    try:
        yield
    except Exception as raised:  # noqa: BLE001
        error, own = raised, (next((kind for kind in _KINDS if isinstance(raised, kind)), RuntimeError), str(raised))
    for rank, failure in enumerate(comm.allgather(own)):
        if failure is not None:
            raise failure[0](f"rank {rank}: {failure[1]}") from error
