"""Descriptive statistics for every output of a study: means, percentiles, and a heat map of a grid."""

from collections.abc import Collection

import numpy as np

from orchestrator.answer.findings import PERCENTILES, HeatMap
from orchestrator.results.curves import student_interval
from orchestrator.sampling.goal import EXACT, SHARE, bounds_of
from policies.arrays import Flags, Floats, Ints
from policies.beliefs.runs import Runs, Samples
from simulators.arrays import Outputs
from simulators.problem import Problem

LONGEST_AXIS = 400
MOST_NAMED = 5  # outputs with missing values


class OutputLog:
    """Keeps the runs of every output, in its own sign. A lone output is not kept, since the scheduler has it."""

    def __init__(self, systems: int, problem: Problem) -> None:
        self._systems, self._problem = systems, problem
        self._runs: Runs | None = None
        self.names: list[str] = []

    def add(self, systems: Ints, outputs: Outputs) -> None:
        """Add runs. NaN marks a missing value. The outputs are those of the first runs."""
        self.names = self.names or list(outputs)
        if len(self.names) > 1:
            self._runs = self._runs or Runs(len(self.names), self._systems)
            values = np.array([outputs[name] if name in outputs else systems * np.nan for name in self.names])
            self._runs.add(np.where(np.isnan(values), -1, systems), values)

    def have_varied(self, names: Collection[str]) -> bool:
        """Whether two runs of one system have differed in any of these outputs."""
        rows = [row for row, name in enumerate(self.names) if name in names]
        return self._runs is not None and bool(self._runs.samples.squares[rows].any())

    def notes(self, runs: int) -> list[str]:
        """Say which outputs were missing in some of the `runs`, since their means may then be biased."""
        counts = () if self._runs is None else self._runs.samples.count.sum(axis=1).tolist()
        missing = [
            f"'{name}' in {runs - count:,}" for name, count in zip(self.names, counts, strict=False) if count < runs
        ]
        if not missing:
            return []
        more = f", and {len(missing) - MOST_NAMED} more" if len(missing) > MOST_NAMED else ""
        return [
            f"Outputs that the question does not use had no value in some of the {runs:,} runs, and their means are of "
            f"the others: {', '.join(missing[:MOST_NAMED])}{more}."
        ]

    def means(self, systems: Ints) -> dict[str, Floats]:
        """For each output, three rows over `systems`: the mean, and the two ends of its 95% interval."""
        if self._runs is None:
            return {}
        samples = self._runs.samples
        count = samples.count[:, systems].astype(float)
        mean = np.where(count > 0, samples.mean[:, systems], np.nan)
        stderr = np.sqrt(samples.squares[:, systems] / np.where(count > 1, count * (count - 1), np.nan))
        rows = np.stack([mean, *student_interval(mean, stderr, count)], axis=1)
        for row, name in enumerate(self.names):
            if (bounds := bounds_of(self._problem, name)) == EXACT:
                rows[row, 1:] = mean[row]
            elif bounds == SHARE and samples.binary[row]:
                rows[row, 1:] = share_interval(mean[row], count[row])
        return dict(zip(self.names, rows, strict=True))

    def percentiles(self, systems: dict[str, int], only: Samples, sign: float) -> dict[str, dict[str, list[float]]]:
        """The percentiles by output and label. A lone output is read from `only`, which holds it times `sign`."""
        samples, sign = (only, sign) if self._runs is None else (self._runs.samples, 1.0)
        return {
            name: {
                label: (np.percentile(sign * samples.pool[samples.start[row, x] :][:count], PERCENTILES) + 0.0).tolist()
                for label, x in systems.items()
                if (count := samples.count[row, x])
            }
            for row, name in enumerate(self.names)
        }


def share_interval(share: Floats, count: Floats) -> tuple[Floats, Floats]:
    """Clopper and Pearson's (1934) 95% interval, which also covers a probability that few runs or none have shown."""
    from scipy.special import betaincinv  # imported late, to keep the start quick

    hits = np.round(share * count)
    low, high = betaincinv(hits, count - hits + 1, 0.025), betaincinv(hits + 1, count - hits, 0.975)
    return np.where(hits == 0, 0.0, low), np.where(hits == count, 1.0, high)


def heat_map(problem: Problem, means: Floats, infeasible: Flags, focus: int, chosen: Ints) -> HeatMap | None:
    """Map the means over the two parameters with the most values. The others are held at those of `focus`."""
    if (grid := problem.grid_axes()) is None:
        return None
    (axes, positions), names = grid, list(grid[0])
    varying = sorted(
        (at for at, name in enumerate(names) if 1 < len(axes[name]) <= LONGEST_AXIS),
        key=lambda at: -len(axes[names[at]]),
    )
    if len(varying) < 2:
        return None
    shown = sorted(varying[:2])
    held = [at for at, name in enumerate(names) if at not in shown and len(axes[name]) > 1]
    is_shown = (positions[:, held] == positions[focus, held]).all(axis=1)
    rows, columns = (axes[names[at]] for at in shown)
    cells, flags = np.full((len(rows), len(columns)), np.nan), np.zeros((len(rows), len(columns)), bool)
    places = tuple(positions[is_shown][:, shown].T)
    cells[places], flags[places] = means[is_shown], infeasible[is_shown]
    return HeatMap(
        names=[names[at] for at in shown],
        rows=rows,
        columns=columns,
        means=[[None if value != value else value for value in row] for row in cells.tolist()],
        infeasible=flags.tolist(),
        marked=positions[chosen[is_shown[chosen]]][:, shown].tolist(),
        held=", ".join(f"{names[at]}={axes[names[at]][positions[focus, at]]}" for at in held),
    )
