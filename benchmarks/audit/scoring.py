"""Which of a result's statements are false. It shares no code with the product's own scorers."""

import numpy as np

from benchmarks.audit.cases import Case
from orchestrator import Result

# Each statement, and how often it may be false.
LEVELS = dict.fromkeys(("conclusive", "gap", "shortlist", "gain", "feasibility", "standing", "mcb"), 0.05)
LEVELS |= {"80% sure": 0.2, "99.9% sure": 0.001}
ROUNDING = 1e-9


class Truth:
    """Arrays are by alternative, or by a pair of them."""

    def __init__(self, case: Case) -> None:
        self.case, self.cost = case, case.means("cost")
        over = np.array([case.means(name) - case.limit(name) for name in case.limited]).reshape(-1, case.size).T
        self.feasible = (over <= ROUNDING).all(axis=1)
        self.tolerable = (over <= np.array([case.slack(name) for name in case.limited]) + ROUNDING).all(axis=1)
        means = np.transpose([case.means(name) for name in case.objectives])
        lead, delta = means[None] - means[:, None], np.array([case.slack(name) for name in case.objectives])
        others = ~np.eye(case.size, dtype=bool)
        self.beats = (lead > delta + ROUNDING).all(axis=2)  # the first, by more than δ in every objective
        self.matches = (lead >= -delta - ROUNDING).all(axis=2) & others
        self.dominates = (lead >= -ROUNDING).all(axis=2) & (lead > ROUNDING).any(axis=2)

    def false_statements(self, result: Result) -> set[str]:
        case, chosen = self.case, [int(label) for label in result.chosen]
        is_wrong, confidence = not self._is_right(chosen), result.confidence or 0
        left_out = self.feasible & ~np.isin(np.arange(case.size), chosen)
        exact = self.feasible & (self.dominates[self.feasible].sum(axis=0) < case.top)
        shortlisted = np.isin(np.arange(case.size), [int(label) for label in result.shortlist])
        found = {
            "conclusive": result.conclusive and is_wrong,
            "80% sure": confidence >= 0.8 and is_wrong,
            "99.9% sure": confidence > 0.999 and is_wrong,
            "gap": result.gap is not None
            and (self.cost[left_out] < self.cost[chosen].max() - result.gap - ROUNDING).any(),
            # Where several tie for the best, it is enough that one of them is listed.
            "shortlist": (exact & ~shortlisted).any()
            and (case.question == "front" or (exact & shortlisted).sum() < case.top),
            "gain": self._misses_gain(result),
            "feasibility": any(self._is_mislabelled(int(each.label), each.feasibility) for each in result.alternatives),
            "standing": any(self._is_misplaced(int(each.label), each.standing) for each in result.alternatives),
            "mcb": self._misses_mcb(result),
        }
        return {statement for statement, is_false in found.items() if is_false}

    def _is_right(self, chosen: list[int]) -> bool:
        left_out = self.feasible & ~np.isin(np.arange(self.case.size), chosen)
        if not self.tolerable[chosen].all():
            return False
        if self.case.question == "front":
            return self.matches[chosen].any(axis=0)[left_out].all() and not self.beats[self.feasible][:, chosen].any()
        return not (self.beats[left_out][:, chosen].any() if len(chosen) == self.case.top else left_out.any())

    def _misses_gain(self, result: Result) -> bool:
        if result.gain is None or result.gain.low is None:
            return False
        gain = self.cost[self.case.baseline] - self.cost[int(result.label)]
        return not result.gain.low - ROUNDING <= gain <= result.gain.high + ROUNDING

    def _is_mislabelled(self, x: int, feasibility: str | None) -> bool:
        return {"feasible": not self.tolerable[x], "infeasible": self.feasible[x]}.get(feasibility, False)

    def _is_misplaced(self, x: int, standing: str | None) -> bool:
        if standing == "in":
            return not self.tolerable[x] or self.beats[self.feasible, x].sum() >= self.case.top
        return standing == "out" and self.feasible[x] and self.matches[self.tolerable, x].sum() < self.case.top

    def _misses_mcb(self, result: Result) -> bool:
        """It is for one look at normal outputs, so it is held to account only there."""
        mcb, case = getattr(result, "mcb", None), self.case
        if mcb is None or case.kind != "normal" or case.way not in ("replications", "compare", "select_best"):
            return False
        better = [np.delete(self.cost, x).min() - self.cost[x] for x in range(case.size)]
        return any(not low - ROUNDING <= better[int(label)] <= high + ROUNDING for label, (low, high) in mcb.items())

    def is_excused(self, result: Result) -> bool:
        """Whether the case has a rare windfall for a rival, and the result says that it has not ruled one out."""
        return self.case.kind == "prize" and not self.case.rarest and "windfall" in " ".join(result.sentences())
