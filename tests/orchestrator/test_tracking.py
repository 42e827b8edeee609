"""MLflow that is away for a while, that can never work, and that is written to twice."""

import contextlib
import sqlite3
import threading
import urllib.error
import urllib.request
from collections import Counter
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from benchmarks.services import MlflowServer
from orchestrator import select_best
from tests.helpers import mlflow_runs


def noisy(x, rng):
    return x + rng.normal(size=3)[x]


@contextlib.contextmanager
def flaky(target):
    """Passes requests on to the real server. The first answer to each kind is lost, and a 503 given in its place."""
    seen = Counter()

    class Relay(BaseHTTPRequestHandler):
        def relay(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0))) or None
            headers = {"Content-Type": self.headers.get("Content-Type", "")}
            try:
                answer = urllib.request.urlopen(
                    urllib.request.Request(target + self.path, body, headers, method=self.command)
                )
            except urllib.error.HTTPError as error:
                answer = error
            seen[kind := self.path.partition("?")[0]] += 1
            content = answer.read() if seen[kind] > 1 else b"away"
            self.send_response(answer.status if seen[kind] > 1 else 503)
            self.send_header("Content-Length", str(len(content)))
            self.end_headers()
            self.wfile.write(content)

        do_GET = do_POST = do_PUT = relay

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Relay) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}", seen
        server.shutdown()


def test_lost_answers_are_tried_again_and_nothing_is_written_twice(tmp_path, capsys):
    server = MlflowServer(tmp_path)
    try:
        server.start()
        with flaky(server.uri) as (uri, seen):
            select_best(noisy, range(3), 60, tracking=uri)
        client, (run,), _ = mlflow_runs(server.uri, "noisy")
        assert len(client.get_metric_history(run.info.run_id, "alternative_mean")) == 3
    finally:
        server.stop()
    assert run.info.status == "FINISHED"
    assert len(seen) >= 5
    assert "not being updated" not in capsys.readouterr().err


def test_a_study_that_goes_further_never_logs_two_values_at_one_step(tmp_path):
    for _ in range(2):
        select_best(
            noisy, range(3), time_limit=0.3, output=tmp_path / "out", tracking=f"sqlite:///{tmp_path}/mlflow.db"
        )
    client, runs, _ = mlflow_runs(tmp_path, "out")
    assert [run.info.status for run in runs] == ["FINISHED"] * 2
    for run in runs:
        assert sorted(point.step for point in client.get_metric_history(run.info.run_id, "alternative_mean")) == [
            1,
            2,
            3,
        ]


@pytest.mark.parametrize(
    ("store", "fix"), [("folder", "Use tracking.uri=sqlite:///mlflow.db"), ("old", "mlflow db upgrade sqlite:")]
)
def test_a_store_that_can_never_work_is_explained(tmp_path, capsys, store, fix):
    uri = str(tmp_path / "mlruns") if store == "folder" else f"sqlite:///{tmp_path}/mlflow.db"
    if store == "old":
        select_best(noisy, range(3), 20, tracking=uri)
        with contextlib.closing(sqlite3.connect(tmp_path / "mlflow.db")) as database, database:
            database.execute("UPDATE alembic_version SET version_num = '0584bdc529eb'")
    assert select_best(noisy, range(3), 20, tracking=uri).observations == 20
    said = capsys.readouterr().err
    assert fix in said
    assert "MLflow said" in said
    assert "later" not in said.partition("MLflow said")[0]
