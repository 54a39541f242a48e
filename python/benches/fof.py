"""Time `matchmaker.fof` beside the command's `bin` + `link`, `hfof.fof` if it is installed, and scipy.

All link one snapshot's dark matter with b = 0.2 on the CPU. Each partition is checked against ours.
"""

import argparse
import importlib
import importlib.util
import json
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import matchmaker
import numpy as np
from numpy.typing import NDArray

Labels = NDArray[Any]


def timed(work: Callable[[], Labels]) -> tuple[float, Labels]:
    start = time.perf_counter()
    labels = work()
    return time.perf_counter() - start, labels


def bin_and_link(snapshot: str, threads: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "matchmaker", "find", "--snapshot", snapshot, "--backend", "cpu"]
        command += ["--threads", str(threads), "--output", f"{folder}/halos", "--timings", f"{folder}/timings.json"]
        subprocess.run(command, check=True, capture_output=True)
        seconds = json.loads(Path(folder, "timings.json").read_text())["seconds"]
    return float(seconds["bin"] + seconds["link"])


def with_scipy(positions: NDArray[np.float64], linking_length: float, box_size: float) -> Labels:
    sparse, graphs, spatial = (
        importlib.import_module(f"scipy.{part}") for part in ("sparse", "sparse.csgraph", "spatial")
    )
    tree = spatial.cKDTree(positions, boxsize=box_size, balanced_tree=False)
    pairs = tree.query_pairs(linking_length, output_type="ndarray").astype(np.int32)
    graph = sparse.coo_array((np.ones(len(pairs), bool), pairs.T), shape=(len(positions),) * 2)
    return np.asarray(graphs.connected_components(graph, directed=False)[1])


def difference(ours: Labels, theirs: Labels) -> str:
    """Two partitions are equal if their common refinement has as many groups as each."""
    ranks = np.unique(theirs, return_inverse=True)[1]
    counts = [ours.max() + 1, ranks.max() + 1, len(np.unique(ours * len(ours) + ranks))]
    return "the same groups" if len(set(counts)) == 1 else "{} groups of ours, {} of its, {} in common".format(*counts)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("snapshot")
    parser.add_argument("--threads", type=int, nargs="+", default=[1, 2])
    parser.add_argument("--repeats", type=int, default=5, help="of our own runs, which take turns")
    parser.add_argument(
        "--peers", nargs="*", choices=["hfof", "scipy"], default=["hfof", "scipy"], help="run once each"
    )
    arguments = parser.parse_args()

    snapshot = matchmaker.read_snapshot(arguments.snapshot)
    length, box = 0.2 * snapshot.mean_spacing, snapshot.box_size
    assert box is not None
    forms: dict[str, NDArray[Any]]
    forms = {"float64": snapshot.positions, "float32": snapshot.positions.astype(np.float32)}
    ours = matchmaker.fof(snapshot.positions, length, box)
    print(f"{snapshot}: {np.count_nonzero(np.bincount(ours) >= 20):,} groups of 20 or more")

    for threads in arguments.threads:
        seconds: dict[str, list[float]] = {name: [] for name in ["bin + link", *forms]}
        for _ in range(arguments.repeats):
            seconds["bin + link"].append(bin_and_link(arguments.snapshot, threads))
            for name, positions in forms.items():
                work = partial(matchmaker.fof, positions, length, box, backend="cpu", threads=threads)
                seconds[name].append(timed(work)[0])
        base = statistics.median(seconds.pop("bin + link"))
        print(f"threads {threads}: bin + link {base:.3f} s")
        for name, each in seconds.items():
            median = statistics.median(each)
            print(f"threads {threads}: fof, {name} {median:.3f} s, {median / base:.2f} times that", flush=True)

    for peer in arguments.peers:
        if importlib.util.find_spec(peer) is None:
            print(f"{peer} is not installed")
            continue
        link = with_scipy if peer == "scipy" else importlib.import_module("hfof").fof
        spent, theirs = timed(partial(link, snapshot.positions, length, box))
        print(f"{peer}: {spent:.2f} s, {difference(ours, theirs)}", flush=True)


if __name__ == "__main__":
    main()
