"""File systems without locks, limits of cgroups, systems that are not POSIX, and versions of Ray."""

import errno
import fcntl
import os
import subprocess
import sys
import time

import pytest

from orchestrator.cluster import ray_internals
from orchestrator.cluster.cpus import usable_cpus
from orchestrator.cluster.session import session
from orchestrator.cluster.worker import OneCompilerAtATime
from orchestrator.config.schema import ClusterConfig
from orchestrator.errors import UserError
from orchestrator.results.folder import claimed
from orchestrator.results.locks import ABANDONED, Holder
from tests.helpers import Command


@pytest.fixture
def lease(tmp_path, monkeypatch):
    """On a file system that has no flock."""

    def missing(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr(fcntl, "flock", missing)
    monkeypatch.setenv("SLURM_JOB_ID", "7")
    monkeypatch.setenv("SLURM_RESTART_COUNT", "1")
    return tmp_path / ".lease"


def test_a_lease_keeps_a_second_run_out_and_is_given_back(lease):
    with (
        claimed(lease.parent, "study"),
        pytest.raises(UserError, match=f"process {os.getpid()} on"),
        claimed(lease.parent, "study"),
    ):
        pass
    assert not lease.exists()


@pytest.mark.parametrize("case", ["requeued", "dead here", "long silent"])
def test_a_lease_is_taken_over_where_that_is_safe(lease, case):
    (ended := subprocess.Popen(["true"])).wait()
    holders = {
        "requeued": Holder("far", 1, "7", 0),
        "dead here": Holder(Holder.me().host, ended.pid),
        "long silent": Holder("far", 1),
    }
    lease.write_bytes(holders[case].text())
    os.utime(lease, (time.time() - (case == "long silent") * 2 * ABANDONED,) * 2)
    with claimed(lease.parent, "study"):
        assert Holder.named_in(lease) == Holder.me()


def test_otherwise_its_holder_and_the_way_out_are_named(lease):
    lease.write_bytes(Holder("node17", 4711, "6").text())
    message = r"process 4711 on node17 \(SLURM job 6\).*delete .*\.lease"
    with pytest.raises(UserError, match=message), claimed(lease.parent, "study"):
        pass


def test_a_compiler_that_is_stuck_holds_nobody_up_for_good(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    stuck, other = OneCompilerAtATime(), OneCompilerAtATime(patience=0.05)
    stuck.on_start(None)
    other.on_start(None)
    assert f"still held by process {os.getpid()}" in capsys.readouterr().err
    for each in (stuck, other):
        each.on_end(None)
    other.on_start(None)
    assert not capsys.readouterr().err


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({"cpu.max": "max 100000"}, 64),
        ({"cpu.max": "350000 100000"}, 3),
        ({"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 64),
        ({"cpu/cpu.cfs_quota_us": "50000", "cpu/cpu.cfs_period_us": "100000"}, 1),
        ({"cpu,cpuacct/jobs/cpu.cfs_quota_us": "400000", "cpu,cpuacct/jobs/cpu.cfs_period_us": "100000"}, 4),
    ],
)
def test_the_limits_of_either_kind_of_cgroup_count(tmp_path, monkeypatch, files, expected):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64))
    named = {f"sys/fs/cgroup/{name}": text for name, text in files.items()} | {
        "proc/self/cgroup": "4:cpu,cpuacct:/jobs/7"
    }
    for name, text in named.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert usable_cpus(tmp_path) == expected


WITHOUT_POSIX = """
import os, signal, sys, subprocess, numba, scipy.special, matplotlib.figure, pyarrow, pandas, tempfile
for name in ("killpg", "getuid", "sched_getaffinity", "fork", "register_at_fork", "setsid", "O_NOFOLLOW", "link"):
    delattr(os, name)
for name in ("SIGKILL", "SIGALRM", "setitimer"):
    delattr(signal, name)
sys.modules.update(fcntl=None, resource=None, pwd=None, termios=None)
import orchestrator
for _ in range(2):
    assert orchestrator.select_best(lambda x, rng: x + rng.random(), [1, 2], 20, output="out").selected == 1
study = orchestrator.Study([1, 2])
study.tell(study.ask(), 1.0)
study.save("study.json")
print(orchestrator.Study.load("study.json").result().selected)
"""


def test_a_study_in_one_process_needs_nothing_that_only_posix_has(tmp_path):
    assert Command(tmp_path, program=("-c", WITHOUT_POSIX)).finish().endswith("1\n")


def test_a_ray_that_is_not_known_to_be_quiet_is_not_started(monkeypatch):
    assert [ray_internals.starts_quietly(each) for each in ("2.53.0", "2.61.0", "2.62.0.dev0")] == [False, True, False]
    monkeypatch.setattr(ray_internals, "QUIET_VERSIONS", ((1, 0), (1, 1)))
    with pytest.raises(UserError, match="join a cluster"), session(ClusterConfig(), relay_output=False):
        pass
    assert not sys.modules["ray"].is_initialized()
