"""Calls that fail, and runs that are cut short."""

import json
import os
import pty
import re
import subprocess
import sys
import termios
from decimal import Decimal

import numpy as np
import pytest

from orchestrator import SimulatorError, Study, UserError, select_best
from tests.helpers import Command, mlflow_runs, plan, rows, run_cell


def flaky(alternative, rng):
    value = alternative + rng.normal()
    return np.nan if rng.random() < 0.1 + 0.1 * alternative else value


def infeasible(alternative, rng, scenario=None):
    if alternative in (0, 3) or (alternative == 1 and rng.random() < 0.03):
        raise ValueError("the queue overflows")
    return alternative + rng.normal() * (scenario["load"].sample(rng) if scenario else 1)


def stored(output):
    return next(output.glob("store/*/journal.bin")).stat().st_size


def test_a_study_that_stops_stores_what_it_knows_and_goes_on_with_retry(tmp_path, no_report):
    with pytest.raises(SimulatorError, match="set the problem's on_failure to retry") as raised:
        select_best(flaky, [0, 1], 300, seed=2, output=tmp_path)
    known = raised.value.result
    assert (known.ended, known.observations) == ("failure", len(raised.value.observations))
    assert json.loads((tmp_path / "result.json").read_text())["ended"] == "failure"

    resumed = select_best(flaky, [0, 1], 300, seed=2, output=tmp_path, on_failure="retry")
    assert resumed == select_best(flaky, [0, 1], 300, seed=2, on_failure="retry")
    assert len(list(tmp_path.glob("store/*"))) == 1
    size = stored(tmp_path)
    assert select_best(flaky, [0, 1], 300, seed=2, output=tmp_path, on_failure="retry") == resumed
    assert stored(tmp_path) == size
    for run in rows(tmp_path / "observations.csv"):
        assert flaky(int(run["alternative"]), np.random.default_rng(int(run["seed"]))) == float(run["value"])


def test_retries_are_counted_and_keep_the_runs_in_pairs():
    result = select_best(flaky, [0, 1], 4000, policy="equal", on_failure="retry")
    for label, chance in (("0", 0.1), ("1", 0.2)):
        assert result.failures[label] == pytest.approx(
            2000 * chance / (1 - chance), abs=4 * np.sqrt(2000 * chance) / (1 - chance)
        )
    assert "biased" in repr(result)
    assert result.pairing_gain == pytest.approx(9, rel=0.35)  # they part only where just one of them fails
    assert result.alternatives[1].behind_low < 1 < result.alternatives[1].behind_high


def test_retrying_gives_up_on_an_alternative_that_always_fails():
    with pytest.raises(SimulatorError, match="failed with 25 seeds in a row"):
        select_best(infeasible, [2, 3], 50, on_failure="retry")


@pytest.mark.parametrize(
    ("policy", "in_flight"), [("race", 1), ("kg", 1), ("ocba", 5), ("sequential_halving", 1), ("correlated_kg", 3)]
)
def test_alternatives_that_fail_early_or_late_are_dropped(tmp_path, no_report, policy, in_flight):
    calls = tmp_path / "calls"

    def counted(alternative, rng):
        with calls.open("a") as log:
            log.write("x")
        return infeasible(alternative, rng)

    keys = {"policy": policy, "in_flight": in_flight, "on_failure": "drop", "baseline": 3}
    result = select_best(counted, range(6), 700, check_leaks=False, **keys)
    assert (result.selected, set(result.dropped), result.ended) == (2, {"0", "1", "3"}, "budget")
    assert calls.stat().st_size == 700
    assert [each.label for each in result.alternatives] == list("012345")
    assert "raised an error: ValueError: the queue overflows" in repr(result)

    assert select_best(infeasible, range(6), 700, output=tmp_path / "out", **keys) == result
    size = stored(tmp_path / "out")
    assert select_best(infeasible, range(6), 700, output=tmp_path / "out", **keys) == result
    assert stored(tmp_path / "out") == size


def test_dropping_carries_over_to_the_risk_set_and_stops_when_none_is_left(tmp_path):
    result = select_best(
        infeasible, [0, 2, 4], 300, inputs={"load": [1, 2, 3]}, draws=5, on_failure="drop", output=tmp_path
    )
    assert (result.selected, list(result.risk.probabilities)) == (2, ["2", "4"])
    with pytest.raises(SimulatorError, match="every alternative has failed"):
        select_best(infeasible, [0, 3], 50, on_failure="drop")


@pytest.mark.parametrize(
    "value",
    [
        np.ma.masked,
        np.ma.array([1.0], mask=True),
        np.timedelta64(5, "M"),
        np.datetime64(5, "ns"),
        Decimal("sNaN"),
        1j,
        10**400,
        np.array("1"),
    ],
    ids=lambda value: type(value).__name__,
)
def test_what_only_looks_like_a_number_is_a_failure(value):
    with pytest.raises(SimulatorError, match="where a finite number is needed"):
        select_best(lambda alternative, rng: value, [1, 2], 20)


@pytest.mark.parametrize(("value", "ending"), [(-1e200, r"needed, no larger than 1e\+150\n"), (np.inf, "needed\n")])
def test_a_number_that_is_only_too_large_is_told_so(value, ending):
    with pytest.raises(SimulatorError, match=ending):
        select_best(lambda alternative, rng: value, [1, 2], 20)


def test_tell_gives_the_largest_size_too():
    with pytest.raises(UserError, match=r"\(up to 1e\+150\), or several by name, not 1e\+200"):
        Study([1, 2]).tell(1, 1e200)


def test_a_sweep_retries_and_refuses_to_drop():
    entry = f"problems={{mine:{{simulate:'{__name__}:flaky',alternatives:[0,1],truth:[0,1],on_failure:%s}}}}"
    (cell,) = plan("+sweep=robust", "policies=equal", "replications=5", entry % "retry").cells
    assert run_cell(cell)["pcs"][-1].all()
    with pytest.raises(UserError, match="Use retry, or run a study"):
        plan("+sweep=robust", "policies=equal", entry % "drop")


@pytest.mark.parametrize("policy", ["race", "kg"])
def test_a_cancelled_ask_costs_no_budget(policy):
    study, rng = Study(["a", "b", "c"], policy, budget=40), np.random.default_rng(0)
    with pytest.raises(UserError, match="not under way"):
        study.cancel("a")
    for turn, alternative in enumerate(iter(study.ask, None)):
        if turn % 3:
            study.tell(alternative, rng.normal())
        else:
            study.cancel(alternative)
    assert study.result().observations == 40
    assert min(each.observations for each in study.result().alternatives) >= 5


STUCK = """
import ctypes, signal

def simulate(alternative, rng):
    if alternative == 0:
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGALRM])
        ctypes.PyDLL(None).sleep(600)
    return alternative + rng.normal()
"""


def test_a_sweep_ends_a_function_that_is_stuck_in_compiled_code(tmp_path):
    (tmp_path / "stuck.py").write_text(STUCK)
    problem = "problems={mine:{simulate:'stuck.py:simulate',alternatives:[0,1],truth:[0,1],timeout:0.1}}"
    rest = "policies=equal", "replications=1", "fail_fast=true", "tracking.enabled=false", "cluster.workers=1"
    assert "gave no answer in 0.1 s" in Command(tmp_path, "+sweep=robust", problem, *rest).finish(status=1)


SLOW = """
import time, orchestrator
def simulate(alternative, rng):
    time.sleep(0.005)
    return alternative + rng.normal()
"""


def test_progress_shows_on_a_terminal_and_mlflow_gets_the_study(tmp_path):
    ours, theirs = pty.openpty()
    script = SLOW + "orchestrator.select_best(simulate, [0, 1], 400, tracking={'experiment': 'mine'})"
    termios.tcsetwinsize(theirs, (24, 80))
    with subprocess.Popen([sys.executable, "-c", script], cwd=tmp_path, stderr=theirs) as process:
        os.close(theirs)
        shown = b""
        while not re.search(rb"\d+/400 observations", shown):
            shown += os.read(ours, 1000)
    assert process.returncode == 0
    _, (run,), _ = mlflow_runs(tmp_path, "mine")
    assert (run.info.status, run.data.tags["selected"]) == ("FINISHED", "0")


def test_a_notebook_sees_progress_and_has_the_result_after_an_interrupt(tmp_path):
    from jupyter_client import KernelManager

    manager = KernelManager(transport="ipc", ip=str(tmp_path / "k"), connection_file=str(tmp_path / "kernel.json"))
    manager.start_kernel(cwd=tmp_path)
    client, messages = manager.blocking_client(), []

    def shows_progress(message):
        """Of ten runs or more. On a busy machine the bar may appear before both alternatives have run."""
        return re.search(r"\d\d/1000000 observations", str(message["content"]))

    def interrupt_on_progress(message):
        seen = any(map(shows_progress, messages))
        messages.append(message)
        if not seen and shows_progress(message):
            manager.interrupt_kernel()

    try:
        client.start_channels()
        client.wait_for_ready(60)
        code = SLOW + "orchestrator.select_best(simulate, [1, 0], 10**6)"
        reply = client.execute_interactive(code, output_hook=interrupt_on_progress, timeout=120)
        assert reply["content"]["ename"] == "KeyboardInterrupt"
        client.execute_interactive("import sys; sys.last_value.result", output_hook=messages.append, timeout=60)
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)
    (shown,) = [each["content"]["data"] for each in messages if each["msg_type"] == "execute_result"]
    assert re.search(r"0,? for the lowest mean: .*it was interrupted", shown["text/html"])
