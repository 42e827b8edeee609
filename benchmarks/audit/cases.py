"""A seeded generator of problems, with the means put where an error is likeliest."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from benchmarks.audit.outputs import KINDS, SCALES, TIGHTLY_PAIRED, UNBOUNDED, Output

QUESTIONS = ("best", "top", "front", "constraint", "constraints", "none feasible", "all feasible", "robust", "baseline")
WAYS = (
    *["select_best"] * 4,
    "replications",
    "told in order",
    "told sorted",
    "told in waves",
    "told as they finish",
    "told by number",
    "compare",
    "compare with holes",
    "compare as it grows",
)
JUST = 1.02  # times a margin: barely beyond it


@dataclass(frozen=True)
class Case:
    """One output is of the `kind`, and any others are plain. Means are in costs, which `goal="max"` turns over."""

    number: int
    question: str
    way: str
    kind: str
    on_constraint: bool  # whether the output of that kind is a constraint's
    size: int
    policy: str
    runs: int  # the budget, for each system
    goal: str
    bounds: bool
    delta: bool
    tolerance: bool
    common: bool
    rarest: bool  # whether it is given
    crowded: bool  # whether all the wrong alternatives are close, or just one
    many: bool  # whether there are six scenarios or constraints of that kind, where there would be two

    @classmethod
    def numbered(cls, number: int) -> "Case":
        rng = np.random.default_rng([23, number])

        def one_of(choices):
            return choices[rng.integers(len(choices))]

        question, way, kind = one_of(QUESTIONS), one_of(WAYS), one_of(KINDS)
        if way.startswith(("told", "compare ")) and rng.random() < 0.3:  # so that the way in is tried by itself too
            question, kind = "best", "normal"
        if kind == "on the limit" and "feasible" not in question:
            question = one_of(("constraint", "constraints"))
        way = "select_best" if question == "robust" else way
        has_limits = question.startswith("constraint") or "feasible" in question
        is_plain = question in ("best", "baseline")
        size = max(one_of((2, 2, 2, 3, 3, 3, 5, 8, 8, 20, 50)), 3 * (question == "top"))
        chances = {"bounds": 0.3 * (kind not in UNBOUNDED), "delta": 0.7, "tolerance": 0.6}
        chances |= {"common": 0.5, "rarest": 0.4, "crowded": 0.6}
        flags = {name: bool(rng.random() < chance) for name, chance in chances.items()}
        policy = one_of(("race", "race", "race", "equal", "kg" if is_plain else "race"))
        # Only runs in whole rounds are quick enough for a large budget.
        most = 4000 if way.startswith(("compare", "repl")) or (way, policy) == ("select_best", "race") else 900
        return cls(
            number,
            question,
            way,
            kind,
            has_limits and (kind == "on the limit" or "feasible" in question or bool(rng.random() < 0.7)),
            size,
            policy,
            min(one_of((15, 120, 300, 300)), most // size // (1 + (question == "robust"))),
            one_of(("min", "max")),
            many=question in ("robust", "constraints") and size <= 3 and bool(rng.random() < 0.5),
            **flags,
        )

    def __str__(self) -> str:
        flags = [name for name in ("bounds", "delta", "tolerance", "common", "rarest", "many") if getattr(self, name)]
        where = "limit" if self.on_constraint else "objective"
        policy = "" if self.way.startswith(("compare", "replications")) else f", {self.policy}"
        sizes = f"k = {self.size}, {self.runs} runs each"
        return f"{self.number}: {self.question}, {self.way}{policy}, {self.kind} {where}, {', '.join([sizes, *flags])}"

    @property
    def scenarios(self) -> int:
        return 2 + 4 * self.many if self.question == "robust" else 1

    @property
    def top(self) -> int:
        return min(1 + self.size // 3, 3) if self.question == "top" else 1

    @property
    def objectives(self) -> list[str]:
        return ["cost", "time"] if self.question == "front" else ["cost"]

    @property
    def limited(self) -> list[str]:
        counts = {"constraint": 1, "constraints": 2 + 4 * self.many, "none feasible": 1, "all feasible": 1}
        return ["wait", "loss", "waste", "wear", "fuel", "noise"][: counts.get(self.question, 0)]

    def kind_of(self, name: str) -> str:
        if name == ("wait" if self.on_constraint else "cost") or (self.many and self.on_constraint and name != "cost"):
            return self.kind
        return "constant" if name == "cost" and self.number % 2 else "normal"

    def slack(self, name: str) -> float:
        """An objective's δ, or a constraint's tolerance."""
        is_given = self.delta if name in self.objectives else self.tolerance
        return 0.5 * self._scale(name)[1] * is_given

    def limit(self, name: str) -> float:
        """Rare events and runs on the limit hide best right at the good ones' mean. Other kinds need some room."""
        good, unit = self._scale(name)
        is_tight = self.kind_of(name) in ("on the limit", "seldom differing") or self.tolerance
        return good + 0.4 * unit * (not is_tight)

    def _scale(self, name: str) -> tuple[float, float]:
        return SCALES.get(self.kind_of(name), (0.0, 1.0))

    @cached_property
    def outputs(self) -> dict[str, Output]:
        """By name. The alternatives come in a random order, so that no tie is broken in the right one's favour."""
        rng = np.random.default_rng([24, self.number])
        ranks = rng.permutation(self.size)
        is_close = (ranks <= self.top) | self.crowded
        is_good = ranks < self.top
        if "feasible" in self.question:
            is_good = np.full(self.size, self.question == "all feasible")
        # With bounds nothing is assumed of rare events. Without them, they come just more often than `rarest`.
        rate = 0.015 if self.bounds else float(rng.choice([0.055, 0.1]))
        found = {}
        for name in (*self.objectives, *self.limited):
            (good, unit), favoured = self._scale(name), is_good
            if name in self.limited:
                favoured = is_good | (ranks % len(self.limited) != self.limited.index(name))
                beyond = self.limit(name) - good + JUST * self.slack(name) + 0.05 * unit * (not self.tolerance)
                steps = np.where(favoured, 0, beyond + unit * ~is_close)
            elif self.limited and self.on_constraint:  # those that break a limit are tempting
                steps = 2.0 * is_good + 0.7 * ranks / self.size + ranks % 2
            elif name == "time":  # a front: the others are quicker, or no different
                steps = -1.0 * (ranks % 2 == 0) * ranks
            else:
                steps = ~is_good * (max(JUST * self.slack(name), 0.1 * unit * (not self.delta)) + unit * ~is_close)
            if self.limited and not self.on_constraint and name in self.limited:
                steps = steps * (ranks == self.size - 1) * (self.size > 2)
            means = np.repeat(good + steps, self.scenarios)
            if self.scenarios > 1:  # each does well in one scenario, which hides its worst case
                means[np.arange(self.size) * self.scenarios + ranks % 2] = good
            means = np.minimum(means, 0.98) if "binary" in self.kind_of(name) else means
            size = float(rng.choice([1.0, 4.0]))
            found[name] = Output(
                self.kind_of(name), means, np.repeat(favoured, self.scenarios), rate, size, self.bounds
            )
        return found

    def means(self, name: str) -> np.ndarray:
        """By alternative, in its worst scenario."""
        return self.outputs[name].means.reshape(self.size, -1).max(axis=1)

    @property
    def baseline(self) -> int | None:
        return self.number % self.size if self.question in ("baseline", "robust") else None

    def shown(self, cost):
        """As the model gives it. An output that is 0 or 1 stays so."""
        return cost if self.goal == "min" else 1 - cost

    def run(self, system, rng: np.random.Generator, runs: int | None = None) -> dict[str, Any]:
        """One run of a system, or with `runs` a table of (run, system), for an array of all systems."""
        found, shape = {}, (self.size * self.scenarios + 1,) if runs is None else (runs, self.size + 1)
        for name, output in self.outputs.items():
            normal, uniform = rng.standard_normal(shape), rng.random(shape)
            own, shared = normal[..., system], normal[..., -1:].reshape(-1, 1) if runs else normal[-1]
            if self.common:  # most noise is shared, but each has its rare events at other times
                own = shared if output.kind in TIGHTLY_PAIRED else 0.8 * shared + 0.6 * own
            found[name] = self.shown(output.of(system, own, uniform[..., system]))
        return found

    def keys(self) -> dict[str, Any]:
        """The question, as every way in takes it."""
        keys: dict[str, Any] = {"confidence": 0.95, "objective": "cost", "goal": self.goal, "delta": self.slack("cost")}
        if self.question == "front":
            keys |= {"objective": dict.fromkeys(self.objectives, self.goal), "goal": "min"}
            keys["delta"] = {name: self.slack(name) for name in self.objectives}
        side = "max" if self.goal == "min" else "min"
        if self.limited:
            keys["constraints"] = {
                name: {side: self.shown(self.limit(name)), "tolerance": self.slack(name)} for name in self.limited
            }
        if self.bounds:
            keys["bounds"] = {name: sorted(map(self.shown, each.bounds())) for name, each in self.outputs.items()}
        extras = {"top": self.top, "baseline": self.baseline, "rarest": 0.05 if self.rarest else None}
        return keys | {key: value for key, value in extras.items() if value is not None}
