"""Studies of the flow line, up to a million alternatives, beside PyPRS's knockout tournament (KT).

PYPRS_PYTHON names the Python of an environment with PyPRS 1.0.0 and Numba. Its Ray starts with the usual defaults,
which contact outside hosts: the settings below turn that off, and `unshare --net` makes sure.
"""

import json
import os
import shutil
import signal
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil

from benchmarks.driving import Command, user_environment
from benchmarks.measure import timed
from orchestrator import select_best
from orchestrator.cluster.session import LOOPBACK_ONLY, QUIET
from orchestrator.config.catalogue import Catalogue
from orchestrator.invocation import Invocation
from orchestrator.study.plan import plan_study
from orchestrator.study.run import StudyRun
from simulators.flow_chain import throughputs
from simulators.flow_line import designs

MODEL = Path(__file__).with_name("flow_line_model.py")
BEST = {20: 5.77612, 50: 15.69758, 128: 41.65824}
KT = """
import json, sys
from PyPRS.Procedures.procedure import Procedure
procedure = Procedure("KT")
procedure.set_CRNs()
(result,) = procedure.run_procedure({
    "alpha": 0.05, "delta": 0.1, "n0": 10, "g": int(sys.argv[1]), "Number of Processors": 2, "Reference Seed": [1, 2, 3],
    "Alternatives Information File": "alternatives.txt", "Simulation Function File": "for_pyprs.py",
})
print(json.dumps([result["Best Alternative"][1:], result["Total Sample Size"]]))
"""


class Run(NamedTuple):
    """Of a whole command, start-up included."""

    total: int
    seconds: float
    observations: int
    selected: list[int]
    gigabytes: float = 0.0

    def __str__(self) -> str:
        behind = BEST[self.total] - throughputs(np.array([self.selected]))[0]
        memory = f", {self.gigabytes:.2f} GB" if self.gigabytes else ""
        return (
            f"{self.seconds:.1f} s, {self.observations / len(designs(self.total)):.1f} runs each, "
            f"{self.observations / self.seconds:,.0f} a second, {abs(behind):.3f} behind the best{memory}"
        )


def _pyprs(total: int, group: int) -> Run:
    """With common numbers, and `group` alternatives in each match."""
    with tempfile.TemporaryDirectory() as folder:
        shutil.copy(MODEL, folder)
        Path(folder, "for_pyprs.py").write_text(f"from {MODEL.stem} import simulation_function")
        rows = designs(total)
        np.savetxt(Path(folder, "alternatives.txt"), np.column_stack([np.arange(len(rows)) + 1, rows]), "%d")
        Path(folder, "ray_bootstrap_config.yaml").write_text("{}")  # in HOME, it stops the requests for cloud metadata
        environment, started = user_environment(HOME=folder, **QUIET, **LOOPBACK_ONLY), time.perf_counter()
        command = [os.environ["PYPRS_PYTHON"], "-c", KT, str(group)]
        printed = subprocess.run(
            command, cwd=folder, env=environment, capture_output=True, text=True, check=True
        ).stdout
        selected, observations = json.loads(printed.splitlines()[-1])
        return Run(total, time.perf_counter() - started, observations, selected)


def _memory(command: Command) -> float:
    """Of all its processes, with what they share counted once."""
    total = 0
    for process in command.processes():
        try:
            total += process.memory_full_info().pss
        except psutil.Error:
            continue
    return total / 1e9


def _ours(total: int, bundled: bool, watched: bool = False, kill_at_bytes: int | None = None) -> Run:
    with tempfile.TemporaryDirectory() as folder:
        arguments = ["+study=flow_line", f"problem.total={total}"] if bundled else ["+study=line"]
        arguments += [
            "cluster.workers=2",
            "output=out",
            *([] if watched else ["tracking.enabled=false", "report=false"]),
        ]
        shutil.copy(MODEL, folder)
        axis = list(range(1, total))
        grid = {"r1": axis, "r2": axis, "b2": axis, "total": [total], "where": "r1 + r2 < total"}
        problem = {"simulate": f"{MODEL.name}:simulate", "alternatives": grid, "goal": "max", "delta": 0.1}
        Path(folder, "conf/study").mkdir(parents=True)
        Path(folder, "conf/study/line.yaml").write_text(
            json.dumps({"problem": problem, "budget": 10**8, "confidence": 0.95})
        )
        started, memory, command = time.perf_counter(), 0.0, Command(folder, *arguments)
        while watched and command.process.poll() is None:
            memory = max(memory, _memory(command))
            if (
                kill_at_bytes
                and sum(path.stat().st_size for path in Path(folder).glob("out/store/*/*.bin")) > kill_at_bytes
            ):
                for process in command.processes():
                    process.send_signal(signal.SIGKILL)
                command.process.wait()
                kill_at_bytes, command = None, Command(folder, *arguments)
            time.sleep(0.5)
        command.finish()
        seconds, result = time.perf_counter() - started, json.loads(Path(folder, "out/result.json").read_text())
    assert result["conclusive"]
    assert kill_at_bytes is None
    if bundled:
        return Run(total, seconds, result["observations"], json.loads(f"[{result['selected'][1:-1]}]"), memory)
    r1, r2, b2, _ = (int(part.partition("=")[2]) for part in result["selected"].split(","))
    return Run(total, seconds, result["observations"], [r1, r2, total - r1 - r2, b2, total - b2], memory)


def against_pyprs(total: int = 50) -> Iterator[str]:
    _ours(20, bundled=True)  # so that kernels are compiled
    yield f"the bundled kernel: {(bundled := _ours(total, bundled=True))}"
    yield f"the Python function: {(ours := _ours(total, bundled=False))}"
    for group in (20, 100):
        yield f"PyPRS's KT in groups of {group}: {(theirs := _pyprs(total, group))}"
        yield f"sooner than that: {theirs.seconds / ours.seconds:.1f}× by the function, {theirs.seconds / bundled.seconds:.1f}× by the kernel"


def sizes() -> Iterator[str]:
    """With the report and MLflow. The last is killed half way, and resumed."""
    for total, kill_at_bytes in ((20, None), (50, None), (128, None), (128, 150_000_000)):
        yield f"{len(designs(total)):,} alternatives{', killed once' * bool(kill_at_bytes)}: {_ours(total, True, True, kill_at_bytes)}"


def correctness(repeats: int = 200) -> Iterator[str]:
    truth, good, runs = throughputs(designs(20)), 0, []
    for seed in range(repeats):
        values = {"problem": {"use": "flow_line", "delta": 0.1}, "budget": 10**8, "confidence": 0.95, "seed": seed}
        plan = plan_study(values | {"tracking": {"enabled": False}}, Catalogue())
        result = StudyRun(plan, Invocation("", "", ""), None, on_ray=False, shows_progress=False).run()
        good += result.conclusive and truth[plan.problem.labels.index(result.label)] >= truth.max() - 0.1
        runs.append(result.observations / len(truth))
    yield f"3,249 alternatives: conclusive and within 0.1 in {good} of {repeats}, with {np.mean(runs):.1f} runs each"


def overhead() -> Iterator[str]:
    """What `select_best` adds to a call in one process."""

    def simulate(x: float, rng: np.random.Generator) -> float:
        return x + (1 + x) * rng.random()

    rng, budget = np.random.default_rng(0), 100_000
    own, _ = timed(lambda: [simulate(1.0, rng) for _ in range(budget)], 3)
    for size in (10, 3000):
        for common in (True, False):
            alternatives, keys = np.linspace(0, 1, size), {"common_random_numbers": common, "progress": False}
            seconds, result = timed(lambda: select_best(simulate, alternatives, budget, **keys), 3)  # noqa: B023
            each = (seconds / result.observations - own / budget) * 1e6
            yield f"{size:,} alternatives, {'common' if common else 'independent'} numbers: {each:.1f} µs a run beyond the function"
