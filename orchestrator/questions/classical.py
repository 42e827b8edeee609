"""Multiple comparisons with the best (MCB): the classical fixed-sample answer, shown beside the guarantee."""

from dataclasses import replace

import numpy as np

from orchestrator.answer.phrases import listed
from orchestrator.answer.result import Result
from policies.beliefs.runs import Samples
from policies.guarantee.one_look import far_from_normal, intervals
from policies.guarantee.parameters import TestParameters
from policies.setting import Setting

NOT_FOR_THIS = "There is no classical one-look answer with constraints, a front or scenarios."
DOUBTFUL = "are far from normal, so the one-look answer (mcb) is doubtful. The guarantee does not use it."
MOST_COMPARED = 1000  # alternatives. The work grows with their cube


def with_one_look(result: Result, samples: Samples, setting: Setting) -> Result:
    """`result` with its `mcb`, if the question is about the means of one output and there are runs enough."""
    count = samples.count[0]
    is_one_output = setting.scenarios == 1 and (setting.goal is None or setting.goal.channels == 1)
    if not is_one_output and result.gap is None and not result.conclusive:
        return replace(result, notes=[*result.notes, NOT_FOR_THIS])
    if not is_one_output or not 2 <= len(count) <= MOST_COMPARED or count.min() < 2:
        return result
    used = np.full_like(count, count.min()) if setting.paired else count
    runs = [samples.pool[start : start + length] for start, length in zip(samples.start[0], used, strict=True)]
    labels = [each.label for each in result.alternatives]
    # If the question was changed after a look at the runs, share the error among all that could have been asked.
    shares = 1.0 if setting.hindsight is None else TestParameters.of(setting).tests
    low, high = intervals(
        runs, setting.paired, 1 - (1 - setting.confidence) / shares if shares > 1 else setting.confidence
    )
    result = replace(result, mcb=dict(zip(labels, zip(low.tolist(), high.tolist(), strict=True), strict=True)))
    doubted = [labels[at] for at in np.flatnonzero(far_from_normal(runs, setting.paired))]
    if not doubted:
        return result
    what = f"The runs of {listed(doubted)}" + ", or their differences from the leader's," * setting.paired
    return replace(result, warnings=[*result.warnings, f"{what} {DOUBTFUL}"])


def without_one_look(result: Result) -> Result:
    """Take back all that `with_one_look` has added."""
    warnings = [each for each in result.warnings if not each.endswith(DOUBTFUL)]
    return replace(result, mcb=None, warnings=warnings, notes=[each for each in result.notes if each != NOT_FOR_THIS])
