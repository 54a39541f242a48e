"""The `matchmaker` command, which is also `python -m matchmaker`."""

import os
import sys

from . import _native


def main() -> int:
    # HDF5 does not pass our wish for no file locks on to the files that one file links to.
    os.environ.setdefault("HDF5_USE_FILE_LOCKING", "0")
    return _native.run_command(["matchmaker", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
