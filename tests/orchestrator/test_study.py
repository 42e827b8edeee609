"""Studies through the real command."""

import json
import re
import time

import psutil
import pytest

from benchmarks.services import kill
from orchestrator.study.journal import Journal
from orchestrator.user.calling.outputs import CallFailed
from orchestrator.user.calling.program import Program
from tests.helpers import SHARED_DATA, Command, needs_shared_data, wait_for

MODEL = """
import os, time
from pathlib import Path

def simulate(alternative, rng):
    value = alternative + rng.normal()
    with open("calls.log", "a") as log:
        log.write(f"{value!r}\\n")
    if Path("broken").exists() and value > 2:
        raise RuntimeError("my own fault")
    time.sleep(0.03)
    return value
"""


@pytest.fixture
def project(tmp_path):
    (tmp_path / "conf/study").mkdir(parents=True)
    (tmp_path / "simulators.py").write_text(MODEL)
    problem = "problem:\n  simulate: simulators:simulate\n  alternatives: [0, 0.3, 0.6]\n"
    (tmp_path / "conf/study/mine.yml").write_text(
        problem + "budget: 120\nin_flight: 4\nreport: false\ntracking: {enabled: false}\n"
    )
    return tmp_path


def journaled(project):
    journals = [Journal(path) for path in project.glob("outputs/mine/store/*/journal.bin")]
    return [repr(value) for each in journals for batch in each.batches() for value in batch.outputs["value"].tolist()]


def test_a_study_survives_a_failure_and_a_kill_and_repeats_no_finished_call(project):
    (project / "broken").touch()
    text = Command(project, "+study=mine", "cluster.workers=1").finish(status=1)
    assert re.search(r"on alternative '[\d.]+' with seed \d+", text)
    assert 'simulators.py", line 10, in simulate' in text
    assert "orchestrator/" not in text
    replay = re.search(r"replay=\S+", text)[0]
    replayed = Command(project, "+study=mine", replay).finish(status=1)
    assert "my own fault" in replayed
    assert "replay=" not in replayed
    (project / "broken").unlink()

    kept, command = len(journaled(project)), Command(project, "+study=mine")
    wait_for(lambda: len(journaled(project)) > kept + 15)
    kill(command)
    finished = journaled(project)
    assert 0 < kept < len(finished) < 120
    (project / "calls.log").unlink()
    Command(project, "+study=mine", "cluster.workers=3").finish()
    assert len(set(finished) & set((project / "calls.log").read_text().split())) <= 3  # the replays

    script = """
import orchestrator, simulators
print(orchestrator.select_best(simulators.simulate, [0, 0.3, 0.6], 120, in_flight=4).to_json()["alternatives"])
"""
    undisturbed = Command(project, program=("-c", script)).finish()
    assert str(json.loads((project / "outputs/mine/result.json").read_text())["alternatives"]) in undisturbed


def test_the_python_api_on_ray(tmp_path):
    script = """
import ctypes, orchestrator, signal
noisy = lambda alternative, rng: alternative + rng.normal()
here, there = (orchestrator.select_best(noisy, [0, 1], 40, in_flight=2, workers=workers) for workers in (None, 2))
assert here == there
curves = orchestrator.run_sweep("robust", "tracking.enabled=false", replications=7, report=False, policies=["equal"])
assert list(curves.columns[:7]) == "problem policy metric budget mean stderr n".split() and set(curves.n) == {7}

def deaf(alternative, rng):
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGALRM])
    ctypes.CDLL(None).sleep(600)
orchestrator.select_best(deaf, ["stuck"], 9, workers=1, timeout=0.1)
"""
    text = Command(tmp_path, program=("-c", script)).finish(status=1)
    assert re.search(r"SimulatorError: on alternative 'stuck' with seed \d+, .* its worker was killed", text)


@needs_shared_data
@pytest.mark.parametrize(
    ("arguments", "expected", "hopeless"),
    [
        (
            ["+study=queue", "data.arrivals={}/grill_morning_interarrivals.csv", "data.services={}/grill_services.csv"],
            "1",  # at these means the M/M/1/k formula gives −75 for capacity 1, and −61 for 2
            "50",
        ),
        (["+study=ambulance", "data.zones={}/ems_zones.csv", "data.calls_per_hour=14.7"], "station_7", "station_1"),
    ],
)
def test_the_bundled_studies_on_public_data(tmp_path, arguments, expected, hopeless):
    arguments = [argument.format(SHARED_DATA) for argument in arguments]
    text = Command(
        tmp_path, *arguments, "budget=1500", "problem.draws=31", "output=out", "tracking.enabled=false"
    ).finish()
    result = json.loads((tmp_path / "out/result.json").read_text())
    assert "best worst case" in text
    assert (tmp_path / "out/figures/risk.png").exists()
    assert result["observations"] == 1500
    assert result["selected"] == expected
    assert hopeless not in result["risk_set"]
    assert result["risk"]["probabilities"][hopeless] < 0.05


def python(code, timeout=30):
    return Program(["{python}", "-c", code, "{alternative}", "{seed}"], timeout)


def test_a_programs_arguments_never_meet_a_shell(tmp_path):
    label = f"a b; touch {tmp_path}/x $(id) '{{seed}}'"
    program = python("import sys; print('log'); print(len(sys.argv[1]) + int(sys.argv[2]))")
    assert program(label, None, 7) == {"value": len(label) + 7}
    assert not (tmp_path / "x").exists()


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("print('nan')", "printed 'nan'"),
        ("pass", "printed ''"),
        ("print(1); raise KeyError('why')", "(?s)status 1.*KeyError: 'why'"),
    ],
)
def test_a_failing_program_is_explained(code, message):
    with pytest.raises(CallFailed, match=message):
        python(code)(1, None, 0)


def test_a_program_that_hangs_is_ended_with_its_children():
    code = "import subprocess, sys; c = subprocess.Popen(['sleep', '99']); print(c.pid, file=sys.stderr); c.wait()"
    with pytest.raises(CallFailed, match="no answer in 2 s") as raised:
        python(code, timeout=2)(1, None, 0)
    child = int(str(raised.value).split()[-1])
    time.sleep(0.2)
    assert not psutil.pid_exists(child) or psutil.Process(child).status() == psutil.STATUS_ZOMBIE
