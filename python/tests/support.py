"""The test data, scipy's answer, and ways to run Python and the command afresh."""

import os
import subprocess
import sys
import textwrap
from pathlib import Path

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

REPOSITORY = Path(__file__).resolve().parents[2]
SAMPLE = REPOSITORY / "sample/snapshot_002"
DATA = REPOSITORY / "tests/data"
HISTORY = DATA / "history"
TWINS = [DATA / "bahamas/twin_a", DATA / "bahamas/twin_b"]
COMMAND = Path(sys.executable).with_name("matchmaker")


def clumps(count=3000, box=10.0, seed=1):
    """Half in clumps, one of them on the box's corner. All are multiples of 2**-16, which single precision holds."""
    random = np.random.default_rng(seed)
    centres = np.vstack([np.zeros(3), random.uniform(0, box, (11, 3))])
    positions = random.uniform(0, box, (count, 3))
    positions[::2] = random.normal(centres[random.integers(12, size=len(positions[::2]))], 0.02 * box)
    return np.round(positions * 2**16) / 2**16 % box


def scipy_labels(positions, linking_length, box_size=None):
    pairs = cKDTree(positions, boxsize=box_size).query_pairs(linking_length, output_type="ndarray")
    graph = coo_array((np.ones(len(pairs)), pairs.T), shape=(len(positions),) * 2)
    return connected_components(graph, directed=False)[1]


def run(*words, folder=None, status=0, **environment):
    done = subprocess.run(
        words, cwd=folder, env=os.environ | environment, capture_output=True, text=True, timeout=300, check=False
    )
    assert done.returncode == status, done.stdout + done.stderr
    return done


def python(source, *arguments, folder, **environment):
    """Runs a script in a new interpreter, and returns what it prints."""
    script = folder / "script.py"
    script.write_text(textwrap.dedent(source))
    return run(sys.executable, script, *arguments, folder=folder, **environment).stdout
