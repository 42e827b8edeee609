"""The safety net under the fingerprint: making a stored call again, to see that the model still gives the same."""

import math
import time
from collections.abc import Iterable

import numpy as np

from orchestrator.errors import UserError
from orchestrator.sampling.batch import Batch
from orchestrator.sampling.observe import observe
from orchestrator.study.stage import Stage

SLOW = 1.0  # seconds. A call that takes this long is never made again
MOST_REPEATS = 30  # after a mismatch. A model of few outcomes may agree with itself a few times by chance
REPEATING_SECONDS = 3.0


def call_to_replay(stage: Stage, batches: Iterable[Batch]) -> Batch | None:
    """A late one, and if possible not a zero, which many edits would leave as it is."""
    chosen = None
    for batch in batches:
        if batch.calls.stage == stage.name and batch.outputs and batch.retries is None:
            telling = np.flatnonzero(np.any([values != 0 for values in batch.outputs.values()], axis=0))
            if len(telling) or chosen is None:
                chosen = batch[telling[-1:]] if len(telling) else batch[-1:]
    return chosen


def is_repeatable(stage: Stage, stored: Batch, where: str) -> bool:
    """Raises UserError if the model now steadily gives something other than what is stored."""

    def again() -> dict[str, float]:
        outputs = observe(stage.simulator(), stored.calls.systems[None], stored.calls.visits[None])
        return {name: values.item() for name, values in outputs.items()}

    before, now = {name: values.item() for name, values in stored.outputs.items()}, again()
    if _same(before, now):
        return True
    deadline = time.monotonic() + REPEATING_SECONDS
    for _ in range(MOST_REPEATS):
        if not _same(now, again()):
            return False
        if time.monotonic() > deadline:
            break
    problem = stage.question.problem
    label = problem.labels[stored.calls.systems.item() // problem.scenario_count]
    raise UserError(
        f"the model has changed since the observations in {where} were made: a call on '{label}' gave "
        f"{_shown(before)}, and with the same seed it now gives {_shown(now)}. Something that it reads may differ, "
        "such as a file that is not listed in files. To start afresh, give another output folder. "
        "To keep the observations all the same, add version with any text."
    )


def _same(first: dict[str, float], second: dict[str, float]) -> bool:
    return first.keys() == second.keys() and all(math.isclose(first[name], second[name]) for name in first)


def _shown(outputs: dict[str, float]) -> str:
    return repr(outputs if len(outputs) > 1 else next(iter(outputs.values())))
