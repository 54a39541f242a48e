"""Time `matchmaker.fof(comm=...)` beside the command's `exchange` + `bin` + `link`, and nbodykit's FOF if installed.

    mpirun -np 2 matchmaker find --snapshot SNAPSHOT --backend cpu --threads 1 --timings timings.json
    mpirun -np 2 python python/benches/ranks.py SNAPSHOT timings.json

Each rank gives the rows that it would read in the command.
"""

import argparse
import importlib
import importlib.util
import json
import statistics
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import matchmaker
import numpy as np


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("snapshot")
    parser.add_argument("timings", nargs="+", type=Path, help="of the command's runs, whose median is taken")
    parser.add_argument("--repeats", type=int, default=7)
    arguments = parser.parse_args()
    comm = importlib.import_module("mpi4py.MPI").COMM_WORLD

    snapshot = matchmaker.read_snapshot(arguments.snapshot)
    length, box = 0.2 * snapshot.mean_spacing, snapshot.box_size
    positions = np.array_split(snapshot.positions, comm.size)[comm.rank].astype(np.float32)
    del snapshot
    reports = [json.loads(path.read_text()) for path in arguments.timings]
    base = statistics.median(sum(each["seconds"][stage] for stage in ("exchange", "bin", "link")) for each in reports)

    def timed(work: Callable[[], object]) -> float:
        comm.Barrier()
        start = time.perf_counter()
        work()
        return float(max(comm.allgather(time.perf_counter() - start)))

    def report(name: str, work: Callable[[], object], repeats: int) -> None:
        seconds = statistics.median(timed(work) for _ in range(repeats))
        if comm.rank == 0:
            print(f"{name}: {seconds:.3f} s, {seconds / base:.2f} times the command's {base:.3f} s", flush=True)

    threads = reports[0]["threads"]
    for least in (1, 20):
        ours = partial(matchmaker.fof, positions, length, box, min_members=least, backend="cpu", threads=threads)
        report(f"fof, min_members={least}", partial(ours, comm=comm), arguments.repeats)
    if importlib.util.find_spec("nbodykit") is not None:
        lab = importlib.import_module("nbodykit.lab")
        source = lab.ArrayCatalog({"Position": positions}, BoxSize=np.full(3, box), comm=comm)
        report("nbodykit", partial(lab.FOF, source, length, 20, absolute=True), 1)


if __name__ == "__main__":
    main()
