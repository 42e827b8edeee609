"""A sweep and a study on the lowest versions of Ray and MLflow that are declared. `.ci/lowest` runs this."""

import re
import tomllib
from importlib.metadata import version

from benchmarks.services import Cluster
from tests.helpers import ROOT, Command, mlflow_runs, rows


def test_a_cluster_is_joined_and_a_private_ray_is_refused(tmp_path):
    declared = " ".join(tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"])
    for package in ("ray", "mlflow"):
        assert version(package) == re.search(rf"\b{package}>=([\d.]+)", declared)[1]
    sweep = ("+sweep=robust", "problems=gaussian", "policies=[kg,equal]", "replications=4", "report=false")
    assert "join a cluster" in Command(tmp_path, *sweep, "tracking.enabled=false").finish(status=2)
    cluster = Cluster()
    try:
        cluster.add()
        there = f"cluster.address={cluster.address}"
        said = Command(tmp_path, *sweep, there, **cluster.client).finish()
        said += Command(tmp_path, "+study=flow_line", "problem.total=6", there, **cluster.client).finish()
    finally:
        cluster.close()
    assert "Choose (2,2,2,3,3)" in said
    assert {row["n"] for row in rows(tmp_path / "outputs/robust/curves.csv")} == {"4"}
    for name, children in (("robust", 2), ("flow_line", 0)):
        _, (parent,), own = mlflow_runs(tmp_path, name)
        assert [run.info.status for run in (parent, *own)] == ["FINISHED"] * (1 + children), said
