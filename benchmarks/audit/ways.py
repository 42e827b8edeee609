"""The ways into the product. Each gives every result that a user would see in one study of a case."""

import contextlib
import heapq
import io
import itertools
from collections.abc import Iterator

import numpy as np
import pandas as pd

from benchmarks.audit.cases import Case
from orchestrator import Result, Study, UserError, compare, select_best

WAVE, WORKERS, LOOKS = 16, 8, 8


def results(case: Case, seed: int) -> list[Result]:
    if case.way in ("select_best", "replications"):
        return [_selected(case, seed)]
    rng = np.random.default_rng([case.number, seed])
    return list(_compared(case, rng) if case.way.startswith("compare") else _told(case, rng))


def _selected(case: Case, seed: int) -> Result:
    keys = case.keys() | {"seed": seed, "common_random_numbers": case.common, "progress": False}
    if case.way == "replications":
        keys["replications"] = case.runs
    else:
        keys |= {"budget": case.runs * case.size * case.scenarios, "policy": case.policy}
    if case.scenarios == 1:
        return select_best(case.run, range(case.size), **keys)
    keys["scenarios"] = list(range(case.scenarios))
    return select_best(lambda x, rng, scenario: case.run(x * case.scenarios + scenario, rng), range(case.size), **keys)


def _told(case: Case, rng: np.random.Generator) -> Iterator[Result]:
    """Jobs take longer the more they cost, so the cheap runs are told first."""
    budget, numbered = case.runs * case.size, case.way == "told by number"
    study = Study(range(case.size), case.policy, budget=budget, common_random_numbers=case.common, **case.keys())
    table, asked = case.run(np.arange(case.size), rng, budget), np.zeros(case.size, int)
    name = "wait" if case.on_constraint else "cost"
    durations = np.argsort(np.argsort(case.shown(table[name]), axis=0), axis=0) / budget
    room = {"told in order": 1, "told sorted": budget, "told in waves": WAVE}.get(case.way, WORKERS)
    refills = case.way in ("told as they finish", "told by number")
    jobs, now, is_out = [], 0.0, False
    for told in itertools.count(1):
        while len(jobs) < room and (refills or not is_out) and (x := study.ask()) is not None:
            heapq.heappush(jobs, (now + durations[asked[x], x] ** 3, x, int(asked[x])))
            asked[x] += 1
        if not jobs:
            break
        now, x, run = heapq.heappop(jobs)
        study.tell(x, {name: own[run, x] for name, own in table.items()}, *[run + 1] * numbered)
        is_out = bool(jobs)
        if told % (budget // LOOKS + 1) == 0:
            with contextlib.suppress(UserError):  # numbered results may all be waiting for earlier ones
                yield study.result()
    yield study.result()


def _compared(case: Case, rng: np.random.Generator) -> Iterator[Result]:
    outputs = case.run(np.arange(case.size), rng, case.runs)
    run, design = np.indices((case.runs, case.size)).reshape(2, -1)
    table = pd.DataFrame({"design": design, "run": run + 1, **{name: own.ravel() for name, own in outputs.items()}})
    if case.way == "compare with holes":  # the wrong ones crash where they would have done worst
        name = "wait" if case.on_constraint else "cost"
        cost = case.shown(outputs[name])
        table = table[((cost <= np.quantile(cost, 0.8, axis=0)) | case.outputs[name].is_good).ravel()]
    lengths = np.linspace(5, case.runs, LOOKS).astype(int) if case.way == "compare as it grows" else [case.runs]
    for length in lengths:
        keys = case.keys() | {"replication": "run" if case.common else None}
        try:
            with contextlib.redirect_stderr(io.StringIO()):
                result = compare(table[table["run"] <= length], "design", **keys)
        except UserError:  # to refuse a table with holes is to state nothing false
            if case.way != "compare with holes":
                raise
            return
        yield result
