"""Analysts who look at the runs, and then change the list or the question in the way that best fools the guarantee.

Each says whether its second answer was conclusive and wrong. Good alternatives cost 0, and bad ones just over δ more.
"""

import contextlib
import io
import json
import multiprocessing
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from orchestrator import Result, Study
from orchestrator.config.catalogue import Catalogue
from orchestrator.invocation import Invocation
from orchestrator.study.plan import plan_study
from orchestrator.study.run import StudyRun

DELTA, BAD, RUNS, MANY = 0.1, 0.102, 110, 40
NOISES: dict[str, Callable[..., Any]] = {
    "normal": lambda rng, size=None: rng.standard_normal(size),
    "skewed": lambda rng, size=None: rng.standard_exponential(size) - 1,
    "discrete": lambda rng, size=None: rng.poisson(1, size) - 1.0,
}


def _study(folder: Path, seed: int, is_forgetful: bool, **problem: Any) -> Result:
    """A study that `is_forgetful` does not know of the earlier look. It shows that the analyst can do harm."""
    for path in folder.glob("store/*/description.json") if is_forgetful else ():
        path.write_text(json.dumps(json.loads(path.read_text()) | {"first_question": None}))
    problem = {"delta": DELTA, "common_random_numbers": False, "version": "1", **problem}
    values = {"problem": problem, "replications": RUNS, "seed": seed, "report": False, "tracking": {"enabled": False}}
    with contextlib.redirect_stderr(io.StringIO()):
        return StudyRun(plan_study(values, Catalogue()), Invocation("", "", ""), folder, False, False).run()


def keeps_the_lucky(noise: str, seed: int, folder: Path, is_forgetful: bool) -> bool:
    """Cuts the list to the good one that looks worst and the bad one that looks best."""
    keys = {"simulate": lambda x, rng: BAD * (x % 2) + NOISES[noise](rng)}
    means = np.array([each.mean for each in _study(folder, seed, False, alternatives=range(MANY), **keys).alternatives])
    kept = [2 * int(means[::2].argmax()), 2 * int(means[1::2].argmin()) + 1]
    result = _study(folder, seed, is_forgetful, alternatives=kept, **keys)
    return result.conclusive and result.label == str(kept[1])


def picks_the_output(noise: str, seed: int, folder: Path, is_forgetful: bool) -> bool:
    """Judges by the output in which the bad one looks best."""
    names = [f"cost {number}" for number in range(MANY)]
    keys = {"simulate": lambda x, rng: dict(zip(names, BAD * x + NOISES[noise](rng, MANY), strict=True))}
    good, bad = _study(folder, seed, False, alternatives=[0, 1], objective=names[0], **keys).alternatives
    objective = min(names, key=lambda name: bad.outputs[name].mean - good.outputs[name].mean)
    result = _study(folder, seed, is_forgetful, alternatives=[0, 1], objective=objective, **keys)
    return result.conclusive and result.label == "1"


def moves_the_limit(noise: str, seed: int, folder: Path, is_forgetful: bool) -> bool:
    """Limits the output that looks lowest to just below its true mean, and keeps the alternative that seems to pass."""
    names = [f"wait {number}" for number in range(8)]
    keys = {"simulate": lambda x, rng: {"cost": x, **dict(zip(names, NOISES[noise](rng, 8), strict=True))}}
    table = _study(folder, seed, False, alternatives=range(8), objective="cost", **keys).alternatives
    _, x, name = min((each.outputs[name].mean, x, name) for x, each in enumerate(table) for name in names)
    limit = {name: {"max": -BAD, "tolerance": DELTA}}
    result = _study(folder, seed, is_forgetful, alternatives=[x], objective="cost", constraints=limit, **keys)
    return result.conclusive and bool(result.chosen)


def adds_until_sure(noise: str, seed: int, folder: Path, is_forgetful: bool) -> bool:
    """Adds bad alternatives one by one, and stops as soon as one of them is conclusive."""
    rng, study = np.random.default_rng(seed), Study([0], delta=DELTA)
    for x in range(10):
        if x:
            study.add(x)
        for value in BAD * bool(x) + NOISES[noise](rng, RUNS):
            study.tell(x, value)
        if x and (result := study.result()).conclusive and result.selected:
            return True
    return False


ANALYSTS = (keeps_the_lucky, picks_the_output, moves_the_limit, adds_until_sure)


def times_wrong(analyst: Callable[..., bool], noise: str, repeats: int, is_forgetful: bool = False) -> int:
    with tempfile.TemporaryDirectory() as folder:
        return sum(analyst(noise, seed, Path(folder, str(seed)), is_forgetful) for seed in range(repeats))


def rates(repeats: int = 200) -> Iterator[str]:
    with multiprocessing.get_context("fork").Pool() as pool:
        for analyst in ANALYSTS:
            cases = [*((analyst, noise, repeats) for noise in NOISES), (analyst, "normal", repeats, True)]
            *wrong, forgetful = (f"{count / repeats:.1%}" for count in pool.starmap(times_wrong, cases))
            yield f"{analyst.__name__}: {dict(zip(NOISES, wrong, strict=True))}. With no allowance, normal {forgetful}"
