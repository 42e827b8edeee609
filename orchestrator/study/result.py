"""What a study found, as data, as text and as HTML."""

import html
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from orchestrator.console import counted, table, with_interval
from orchestrator.results.folder import as_stored, read_json

USUAL_CONFIDENCE = 0.95
MOST_ROWS = 15  # in the terminal, the best ones
ENDINGS = {
    "budget": "the budget was spent",
    "time": "the time limit was reached",
    "confidence": "the confidence target was met",
    "rule": "the policy's stopping rule ended it",
    "open": "more can be added",
}


@dataclass(frozen=True)
class Estimate:
    """An alternative's mean, in its worst scenario if there are several, with a 95% interval. None is unknown."""

    label: str
    mean: float | None
    stderr: float | None
    low: float | None
    high: float | None
    observations: int

    def text(self) -> str:
        if self.mean is None or self.low is None or self.high is None:
            return "" if self.mean is None else f"{self.mean:.6g}"
        return with_interval(self.mean, self.low, self.high)


@dataclass(frozen=True)
class Risk:
    """What the limited input data leave open about `candidate`."""

    candidate: str
    alpha: float
    delta: float
    draws: int
    probabilities: dict[str, float]  # of beating the candidate by more than delta
    robust_choice: str
    robust_value: float  # its mean in the worst of the drawn scenarios
    robust_draws: int
    observations: int

    @property
    def risk_set(self) -> list[str]:
        return [label for label, probability in self.probabilities.items() if probability > self.alpha]

    def sentences(self) -> list[str]:
        question = f"beat {self.candidate} by more than {self.delta:g} with a probability over {self.alpha:.0%}"
        found = self.risk_set
        listed = ", ".join(f"{label} ({self.probabilities[label]:.0%})" for label in found[:MOST_ROWS])
        more = f" and {len(found) - MOST_ROWS} more" if len(found) > MOST_ROWS else ""
        return [
            f"Given how limited the input data are, these might {question}: {listed}{more}."
            if found
            else f"Even allowing for the limited input data, no alternative would {question}.",
            "These probabilities also count the noise of the simulation, so a larger budget can change them.",
            f"The choice with the best worst case over {self.robust_draws} plausible inputs is {self.robust_choice}, "
            f"at about {self.robust_value:.4g}.",
        ]


@dataclass(frozen=True, repr=False)
class Result:
    selected: Any  # the alternative as it was given
    label: str
    goal: str
    alternatives: list[Estimate]
    probability_best: float | None
    probability_good: float | None  # of being within delta of the best
    opportunity_cost: float | None  # expected
    delta: float
    target: float
    ended: str
    history: list[tuple[int, float]]  # observations, and the confidence then
    scenarios: int = 1
    guarantee: str | None = None
    risk: Risk | None = None
    grid: list[list[float]] | None = None  # calls in each zone, where the alternatives are the zones of a grid
    _review: Callable[..., Risk] | None = field(default=None, compare=False)

    @property
    def observations(self) -> int:
        return sum(each.observations for each in self.alternatives) + (self.risk.observations if self.risk else 0)

    @property
    def conclusive(self) -> bool:
        return bool(self.guarantee) or (self.probability_good or 0) >= self.target

    @property
    def risk_set(self) -> list[str] | None:
        return self.risk.risk_set if self.risk else None

    def review(self, alpha: float | None = None, delta: float | None = None, draws: int | None = None) -> Risk:
        """The risk for another α or δ, or over more draws of the inputs, without simulating again."""
        if self._review is None:
            raise ValueError("only a study with input data, run in this process, can be reviewed")
        return self._review(alpha, delta, draws)

    def ranked(self) -> list[Estimate]:
        sign = 1 if self.goal == "min" else -1
        return sorted(self.alternatives, key=lambda each: math.inf if each.mean is None else sign * each.mean)

    def headline(self) -> str:
        own = next(each for each in self.alternatives if each.label == self.label)
        verb = "Choose" if self.conclusive else "The best guess is"
        return (
            f"{verb} {self.label}: its {'worst-case ' * (self.scenarios > 1)}mean is {own.text() or 'not yet known'}."
        )

    def sentences(self) -> list[str]:
        if self.probability_best is None or self.probability_good is None:
            return ["Too few observations to tell: every alternative needs at least two."]
        near = f", and within {self.delta:g} of the best with probability {percent(self.probability_good)}"
        lines = [
            f"It is the best{' under the most likely inputs' * bool(self.risk)} with probability "
            f"{percent(self.probability_best)}{near if self.delta else ''}. "
            f"The expected cost of choosing it is {self.opportunity_cost:.2g}."
        ]
        if self.guarantee:
            lines.append(self.guarantee)
        if not self.conclusive:
            cause = {"time": "The time was too short", "budget": "The budget was too small"}.get(
                self.ended, "There are too few observations"
            )
            lines.append(
                f"{cause} to tell the leading alternatives apart with {self.target:.0%} confidence. "
                "Take more observations, or set delta to a difference too small to matter."
            )
        return lines + (self.risk.sentences() if self.risk else [])

    def footnote(self) -> str:
        aside = f": {self.risk.observations:,} for the risk set, and those in the table" if self.risk else ""
        return f"{counted(self.observations, 'observation')}{aside}; {ENDINGS[self.ended]}."

    def _rows(self) -> tuple[list[str], list[list[str]]]:
        rows = [[each.label, each.text(), str(each.observations)] for each in self.ranked()[:MOST_ROWS]]
        hidden = len(self.alternatives) - len(rows)
        return ["alternative", "mean [95% interval]", "observations"], rows + [[f"and {hidden} more", "", ""]] * bool(
            hidden
        )

    def __repr__(self) -> str:
        return "\n".join([self.headline(), *self.sentences(), "", table(*self._rows()), "", self.footnote()])

    def _repr_html_(self) -> str:
        def tags(tag: str, texts: list[str]) -> str:
            return "".join(f'<{tag} class="tex2jax_ignore">{html.escape(text)}</{tag}>' for text in texts)

        header, rows = self._rows()
        lines = "".join(f"<tr>{line}</tr>" for line in [tags("th", header), *(tags("td", row) for row in rows)])
        words = tags("h4", [self.headline()]) + tags("p", self.sentences())
        return f"{words}<table>{lines}</table>{tags('p', [self.footnote()])}"

    def to_json(self) -> dict[str, Any]:
        own = {name: value for name, value in vars(self).items() if name not in ("label", "_review")}
        derived = {"selected": self.label, "conclusive": self.conclusive, "observations": self.observations}
        risk = {"risk": vars(self.risk), "risk_set": self.risk_set} if self.risk else {}
        return {**own, **derived, "alternatives": [vars(each) for each in self.alternatives], **risk}

    @classmethod
    def load(cls, path: Path) -> "Result":
        content = read_json(path)
        return as_stored(cls, {**content, "label": content.get("selected")}, path)


def percent(probability: float) -> str:
    return "over 99.9%" if probability > 0.999 else f"{math.floor(probability * 1000) / 10:g}%"
