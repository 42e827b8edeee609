"""How many processors this process may use."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path


def usable_cpus(root: Path = Path("/")) -> int:
    """Ray's own count ignores affinity masks, which is how SLURM hands out CPUs."""
    cpus = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    for folder in _cgroups(root):
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):  # versions 2 and 1
            with contextlib.suppress(OSError, ValueError):  # no such file, or no limit
                quota, period = map(int, " ".join((folder / name).read_text() for name in names).split())
                cpus = min(cpus, max(quota // period, 1)) if quota > 0 else cpus
    return cpus


def _cgroups(root: Path) -> Iterator[Path]:
    """The folders of this process's cgroups and of their ancestors, since a limit on any of them applies."""
    own = {"/"}
    with contextlib.suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or "cpu" in controllers.split(","):
                own.add(path)
    for mount in ("", "cpu", "cpu,cpuacct"):
        for path in own:
            relative = Path(path.lstrip("/"))
            yield from (root / "sys/fs/cgroup" / mount / each for each in (relative, *relative.parents))
