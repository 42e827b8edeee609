"""The object that a study gives back."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from orchestrator.answer import notebook, prose, stored
from orchestrator.answer.estimates import EstimateColumns
from orchestrator.answer.findings import Findings, Risk
from orchestrator.results.folder import read_json


@dataclass(frozen=True, repr=False)
class Result(Findings):
    """A recommendation and its risk, from `select_best` or `Study.result`. Print it to read it.

    Attributes:
        selected: The recommended alternative, as it was given. Of a top or a front, the best in the first objective.
            None if nothing is feasible.
        label: Its name.
        top: The best `top` alternatives as they were given, the best first.
        front: With several objectives, the alternatives on their Pareto front.
        chosen: The labels of the top or the front.
        undecided: The labels whose place, in or out of that, is not yet sure.
        nearest: If nothing is feasible, the label of the alternative that misses its limits by least.
        sought: The objectives, constraints and `top` that were asked for, unless it was simply the best.
        objective: The name of the output that was judged by, or of a front's first. A plain number is "value".
        goal: "min" or "max".
        is_default_goal: Whether no goal was given, so that it is "min" by default.
        derived: By name, the formula of each derived output.
        precision: Where means were to be estimated and none chosen: the `half_width`, and whether it `is_relative`.
        alternatives: For each, its `label`, `mean`, `stderr`, 95% interval `low` to `high`, and `observations`.
            `behind`, from `behind_low` to `behind_high`, is how much worse it is than the selection.
            Where they apply it has `outputs`, each with `mean`, `low` and `high`; `feasibility`; `standing`; and
            `parameters`.
        conclusive: Whether the selection is guaranteed to be within `delta` of the best, at the `target` level.
        confidence: The level that is now guaranteed. None if outputs never varied, are too few, or are no fair sample.
        gap: How far behind the best the selection can be, at the target level. None before `rarest` is met.
        shortlist: The labels that are not ruled out, the best first.
        mcb: Multiple comparisons with the best: by label, `(low, high)` for how much better its mean is than the best
            of the others. They hold together, for one look at roughly normal outputs. None if the runs were placed
            adaptively, or with constraints, a front, scenarios or over 1,000 alternatives.
        more_observations: Roughly how many more would make it conclusive.
        more_runs: By label, roughly how many of those each alternative needs.
        assumptions: What all this rests on, in a sentence.
        gain: With a baseline, the selection's gain over it: `mean`, from `low` to `high`. The ends are None
            until both have the runs that `rarest` asks for.
        pairing_gain: How many times common random numbers cut the variance of the closest comparison.
            None without them, or if the runs cannot tell.
        alike: The labels that gave the selection's very outputs in every shared run.
        failures: By label, how many calls failed and were retried or given up.
        dropped: By label, the fault for which an alternative was dropped.
        warnings: Reasons to doubt the model or the answer.
        target: The confidence that was asked for, or 0.95.
        delta: The difference in means that was said not to matter.
        probability_best: The posterior probability that the selection is the best. It is no guarantee.
        probability_good: The same, of being within `delta` of the best.
        opportunity_cost: How far behind the best it is expected to be.
        guarantee: What the policy itself proves, if anything.
        ended: Why it stopped: "budget", "time", "confidence", "precision", "alike", "on_limit", "constant", "rule",
            "failure", "interrupted", or "open" if it has not.
        observations: How many were used.
        history: Pairs of a number of observations and the confidence then.
        scenarios: How many there are. With several, a mean is that of the worst.
        risk_set: With input data, the labels that might beat the selection. `risk` has the details.
        grid: Where the alternatives are the cells of a map, the demand in each.
        notes: Further sentences of the answer.
        percentiles: By output and label, the 5th, 25th, 50th, 75th and 95th of the best alternatives' single runs.
        heat_map: For a grid, the means over two of its parameters.
        omitted: In the `result.json` of over 100,000 alternatives, how many it leaves out, and their observations.
        search: After `search`: its `ranges`, `solver`, `start`, the `points` and `runs` that it took, and `on_bounds`.
            The `alternatives` are then the few points that were run on fresh numbers, and all claims are among those.
        readings: For each data file, `what` was read from it, with its `count`, `mean`, `unit` and `warnings`.

    Example:
        >>> from orchestrator import select_best
        >>> result = select_best(lambda x, rng: x + rng.normal(), [0, 5], budget=200)
        >>> result.selected, result.conclusive
        (0, True)
    """

    _review: Callable[..., Risk] | None = field(default=None, compare=False)

    def review(self, alpha: float | None = None, delta: float | None = None, draws: int | None = None) -> Risk:
        """Look at the risk set again, without simulating.

        Args:
            alpha: The probability over which a rival is in the set. By default, as in the study.
            delta: By how much it must beat the candidate.
            draws: Over how many draws of the inputs.

        Returns:
            An object with `risk_set`, and `probabilities` by label.

        Raises:
            ValueError: If the study had no input data, or the result was read from a file.
        """
        if self._review is None:
            raise ValueError("only a study with input data, run in this process, can be reviewed")
        return self._review(alpha, delta, draws)

    def _with_values(self, value_of: Callable[[str], Any]) -> "Result":
        """A copy whose `selected`, `top` and `front` hold the user's own values in place of labels."""
        selected = None if self.label is None else value_of(self.label)
        return replace(
            self, selected=selected, top=list(map(value_of, self.top)), front=list(map(value_of, self.front))
        )

    def headline(self) -> str:
        """The question and its answer, in one sentence."""
        return prose.answer_of(self.in_brief()).headline

    def sentences(self) -> list[str]:
        """What follows the headline, but for warnings: the gain, how sure it is, any doubts, and the assumptions."""
        return prose.answer_of(self.in_brief()).sentences()

    def footnote(self) -> str:
        """How many observations were used, and why it stopped."""
        return prose.footnote(self)

    def to_frame(self) -> Any:
        """A pandas DataFrame with a row for each alternative, in the order given, and a column for each parameter."""
        import pandas as pd

        if isinstance(self.alternatives, EstimateColumns):
            frame = pd.DataFrame({"label": self.alternatives.labels, **self.alternatives.flat()})
        else:
            frame = pd.DataFrame(each.flat() for each in self.alternatives)
        return frame.assign(selected=frame["label"].isin([self.label, *self.chosen]))

    def to_json(self) -> dict[str, Any]:
        """A dictionary that JSON can hold, in which `selected` is the label. It has at most 100,000 alternatives."""
        return stored.as_json(self.in_brief())

    @classmethod
    def load(cls, path: str | Path) -> "Result":
        """Read a study's `result.json` from `path`. Its `selected` is the label.

        Raises:
            UserError: If the file is missing, damaged or of a later format.
        """
        return stored.from_json(cls, read_json(Path(path)), Path(path))

    def __repr__(self) -> str:
        return prose.as_text(self.in_brief())

    def _repr_html_(self) -> str:
        return notebook.as_html(self.in_brief())
