"""A script that waits for the driver to end, however it does, and then ends what is left of its private Ray.

Ray's agents outlive a killed driver. All of that Ray's processes write their output into its folder, and no other does.
"""

import contextlib
import os
import shutil
import signal
import sys
from pathlib import Path


def writing_into(folder: str) -> list[int]:
    """Where there is no /proc, it finds none."""
    found = []
    for process in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError):
            if any(str((process / "fd" / stream).readlink()).startswith(folder + os.sep) for stream in "12"):
                found.append(int(process.name))
    return found


if __name__ == "__main__":
    sys.stdin.read()
    for pid in writing_into(os.path.realpath(sys.argv[1])):
        with contextlib.suppress(OSError):
            os.kill(pid, signal.SIGKILL)
    shutil.rmtree(sys.argv[1], ignore_errors=True)
