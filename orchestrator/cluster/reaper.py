"""A script that waits for the driver to end, however it does, and then ends what is left of its private Ray.

Ray's agents outlive a killed driver. They are told from those of any other Ray by the logs that they hold open.
"""

import contextlib
import os
import shutil
import signal
import sys
from pathlib import Path


def processes_of(folder: str) -> list[int]:
    """The ids of the Ray processes that have a file open under `folder`. Without /proc, none are found."""
    found = []
    for process in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError):
            is_rays = (process / "cmdline").read_bytes().startswith(b"ray::")
            if is_rays and any(
                os.path.realpath(file).startswith(folder + os.sep) for file in (process / "fd").iterdir()
            ):
                found.append(int(process.name))
    return found


if __name__ == "__main__":
    sys.stdin.read()
    for pid in processes_of(os.path.realpath(sys.argv[1])):
        with contextlib.suppress(OSError):
            os.kill(pid, signal.SIGKILL)
    shutil.rmtree(sys.argv[1], ignore_errors=True)
