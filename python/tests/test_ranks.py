"""`comm=`, with mpi4py on the machine's own MPI."""

import os
import re
import sys
from pathlib import Path

import matchmaker
import pytest
from support import REPOSITORY, run

OPEN_MPI = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    "OMPI_MCA_mpi_yield_when_idle": "1",
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_btl": "^tcp,openib,ofi,uct",
}


def on_three_ranks(script, folder):
    launcher = os.environ.get("MPIRUN", "mpirun")
    # mpi4py's wheel takes the first MPI that it finds, which need not be the launcher's.
    library = "mpich" if "mpich" in launcher else "openmpi" if "openmpi" in launcher else ""
    settings = OPEN_MPI | {"CUDA_VISIBLE_DEVICES": ""} | ({"MPI4PY_MPIABI": library} if library else {})
    return run(launcher, "-np", "3", sys.executable, "-m", "mpi4py", script, folder=folder, **settings).stdout


def test_three_ranks_get_what_one_process_does(tmp_path):
    assert on_three_ranks(Path(__file__).with_name("on_ranks.py"), tmp_path).count("passed") == 3


def test_the_manuals_example_runs(tmp_path):
    examples = re.findall(r"```python\n(.*?)```", (REPOSITORY / "docs/in_memory.md").read_text(), re.DOTALL)
    (tmp_path / "example.py").write_text(next(example for example in examples if "mpi4py" in example))
    (tmp_path / "sample").symlink_to(REPOSITORY / "sample")
    on_three_ranks("example.py", tmp_path)
    assert len(matchmaker.read_catalogue(tmp_path / "halos.hdf5")) == 95


def test_what_is_no_communicator_is_refused_without_starting_mpi():
    with pytest.raises(TypeError, match="intracommunicator"):
        matchmaker.fof([], 1, comm=0)
    assert "mpi4py.MPI" not in sys.modules
