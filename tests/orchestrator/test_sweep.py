"""The real command, with real Ray and MLflow."""

import os
import re
import shutil
import subprocess

import pytest

from tests.helpers import SHARED_DATA, Command, mlflow_runs, needs_shared_data, rows

SMALL = ["+sweep=robust", "replications=50", "policies=[equal,mwkg]", "report=false"]


def isolation():
    """A command prefix that leaves only a loopback interface, so that the test itself can send nothing out."""
    prefix = ["unshare", "--net", *([] if os.geteuid() == 0 else ["--map-root-user"])]
    prefix += ["sh", "-c", 'ip link set lo up && exec "$@"', "isolated"]
    if not all(map(shutil.which, ("unshare", "ip", "strace"))) or subprocess.run([*prefix, "true"]).returncode:
        pytest.skip("needs unshare, ip, strace and the right to make a network namespace")
    return prefix


def test_a_sweep_is_stored_tracked_and_independent_of_workers_and_neighbours(tmp_path):
    text = Command(tmp_path, *SMALL, "cluster.workers=2").finish()
    assert re.search(r"robust_gaussian +mwkg +100 +0\.\d+ \[0\.\d+, 0\.\d+\]", text)
    assert "Results: outputs/robust" in text
    assert "mlflow ui" in text
    curves = tmp_path / "outputs/robust/curves.csv"
    assert "draws: 1000" in (curves.parent / "config.yaml").read_text()

    client, (parent,), children = mlflow_runs(tmp_path, "robust")
    assert sorted(run.info.run_name for run in children) == ["equal on robust_gaussian", "mwkg on robust_gaussian"]
    assert {run.info.status for run in [parent, *children]} == {"FINISHED"}
    assert "curves.csv" in [artifact.path for artifact in client.list_artifacts(parent.info.run_id)]
    (child,) = [run for run in children if run.data.params["policy"] == "mwkg"]
    assert child.data.params.items() >= {"seed": "0", "policy.draws": "1000", "problem.scenarios": "10"}.items()
    assert "version.numba" in child.data.tags
    written = [row for row in rows(curves) if (row["policy"], row["metric"]) == ("mwkg", "noc")]
    for key, column in (("noc", "mean"), ("noc_high", "high")):
        logged = {point.step: point.value for point in client.get_metric_history(child.info.run_id, key)}
        assert logged == pytest.approx({int(row["budget"]): float(row[column]) for row in written})

    Command(tmp_path, *SMALL, "cluster.workers=1", "output=one", "+policies=mkg", "tracking.enabled=false").finish()
    lines = (tmp_path / "one/curves.csv").read_bytes().splitlines(keepends=True)
    others = [line for line in lines if b",mkg," not in line]
    assert len(others) < len(lines)
    assert b"".join(others) == curves.read_bytes()


def test_a_local_run_keeps_to_loopback_and_leaves_no_process(tmp_path):
    trace = ["strace", "-f", "--seccomp-bpf", "-qq", "-e", "trace=bind,connect,sendto", "-o", tmp_path / "trace"]
    command = Command(tmp_path, *SMALL, prefix=[*isolation(), *trace])
    command.watch()
    command.finish()
    calls = (tmp_path / "trace").read_text()
    addresses = set(re.findall(r'(?:inet_addr\(|AF_INET6, )"([^"]+)"', calls))
    assert addresses
    assert {address for address in addresses if not re.fullmatch(r"::1|(::ffff:)?127\..*", address)} == set()
    assert "htons(53)" not in calls  # a name look-up can leave through a resolver on loopback
    assert len(command.seen) > 5
    assert command.processes() == []


@needs_shared_data
def test_a_sweep_runs_on_a_real_map_with_a_stored_reference_run(tmp_path):
    arguments = [
        "+sweep=ambulance_map",
        f"data.zones={SHARED_DATA}/ems_zones.csv",
        "replications=4",
        "report=false",
        "budget=200",
    ]
    text = Command(tmp_path, *arguments, "problems.ambulance.reference_calls=200000", "tracking.enabled=false").finish()
    assert "come from reference runs, with standard errors" in text
    truths = rows(tmp_path / "outputs/ambulance_map/truth.csv")
    best = min(truths, key=lambda row: float(row["mean"]))
    assert best["alternative"] == "station_7"
    assert 6.774 < float(best["mean"]) < 6.774 + 0.1
