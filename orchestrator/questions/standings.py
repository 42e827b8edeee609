"""The part of an answer that constraints, a top or a front add: who is in, who is out, and who is feasible."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from orchestrator.answer.findings import Sought
from orchestrator.answer.result import Result
from orchestrator.sampling.channels import Asked
from policies.aim import Aim
from policies.arrays import Flags, Ints
from policies.beliefs.runs import Samples
from policies.guarantee.board import Board
from policies.guarantee.terms import Terms
from policies.guarantee.verdicts import Verdicts


def nearest(samples: Samples, aim: Aim) -> int:
    """The alternative whose worst miss of a limit is least. Outputs are measured in their spread over all runs."""
    seen, rows = samples.count[0] > 0, slice(aim.objectives, aim.channels)
    means = samples.mean[rows][:, seen]
    spread = np.sqrt(means.var(axis=1) + samples.squares[rows].sum(axis=1) / max(samples.count[0].sum(), 1))
    misses = (aim.limit[rows, None] - means) / np.where(spread > 0, spread, 1)[:, None]
    return int(np.flatnonzero(seen)[misses.max(axis=0).argmin()]) if misses.size else 0


def decided(board: Board, found: Verdicts, terms: Terms) -> Flags:
    """Whose place, in or out, is sure."""
    is_chosen = board.alternatives["is_chosen"][0]
    is_passed = (board.alternatives["weakest"][0] >= terms.threshold) & board.whole["has_floor"][0] & ~found.threatened
    # Leaving one out for being behind is worth only as much as the feasibility of those ahead.
    return np.asarray(found.infeasible | (is_passed & (is_chosen | found.feasible[is_chosen].all())))


def columns(aim: Aim, board: Board, found: Verdicts, is_decided: Flags, is_trusted: bool) -> dict[str, np.ndarray]:
    """Those of the table that this aim needs."""
    words = {}
    if aim.channels > aim.objectives:
        words["feasibility"] = _words((found.feasible + 2 * found.infeasible) * is_trusted, "feasible", "infeasible")
    if aim.objectives > 1 or aim.top > 1:
        words["standing"] = _words(is_decided * (2 - board.alternatives["is_chosen"][0]), "in", "out")
    return words


def _words(codes: Ints, first: str, second: str) -> np.ndarray:
    return np.array(["undecided", first, second], object)[codes]


def as_sought(result: Result, asked: Asked, outputs: Iterable[str], undecided: list[str]) -> Result:
    """`result` with the question that it answers."""
    named = {each.output or next(iter(outputs), "value"): each for each in asked.objectives}
    goals = {name: "max" if each.sign > 0 else "min" for name, each in named.items()}
    sought = Sought(goals, {name: each.slack for name, each in named.items()}, asked.constraints, asked.top)
    result = replace(result, sought=sought, undecided=undecided)
    if sought.is_front:
        result = replace(result, top=[], front=result.chosen)
    return result if result.chosen else replace(result, selected=None, label=None, nearest=result.label)
