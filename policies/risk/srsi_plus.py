"""SRSI with a Gaussian process that learns which features of the inputs matter, and goes on learning."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from policies.arrays import Floats, Ints
from policies.maths.gaussian_process import Shape
from policies.risk.belief import ProcessBelief
from policies.risk.kernels import InputKernel, divergence, input_distances, squared_distances
from policies.risk.noise import NoiseModel, SharedNoise
from policies.risk.srsi import Srsi
from policies.setting import Draws, InputDraws, Observations, Setting

MOST_FITTED = 250  # the most systems in a refit, whose cost is cubic in their number


def summary_directions(points: Floats) -> list[Floats]:
    """Functions of an input's points, as (point, function): each coordinate, then all quadratic terms together.

    The quadratic terms are made orthogonal to the linear ones, so that they carry only what the means do not.
    """
    centred = points - points.mean(axis=0)
    first, second = np.triu_indices(points.shape[1])
    linear, squares = np.column_stack([np.ones(len(points)), centred]), centred[:, first] * centred[:, second]
    return [*np.hsplit(centred, points.shape[1]), squares - linear @ np.linalg.lstsq(linear, squares)[0]]


def summary_distances(remainder: InputKernel, first: Sequence[InputDraws], second: Sequence[InputDraws]) -> Floats:
    """A distance for each summary of each input, and one of kind `remainder` for all else about the weights."""
    distances, rest = [], []
    for left, right in zip(first, second, strict=True):
        if left.weights is None or right.weights is None or left.points is None:
            distances += list(input_distances("summaries", [left], [right]))
            continue
        for direction in summary_directions(left.points):
            distances.append(squared_distances(left.weights @ direction, right.weights @ direction))
        if remainder != "summaries":
            rest.append(divergence(remainder, left.weights, right.weights))
    return np.array(distances + ([sum(rest)] if rest else []))


class RefittedBelief(ProcessBelief):
    """Refits its hyperparameters and its noise model each time the observations have doubled."""

    wide = True

    def _noise_model(self, row: int) -> NoiseModel:
        return SharedNoise.fitted(*self._spread(row))

    def _absorb(self, systems: Ints, values: Floats) -> None:
        first_stage = self.memo("first stage", lambda: self.sample.spent.copy())
        before = np.log2(self.sample.spent / first_stage).astype(int)
        super()._absorb(systems, values)
        for row in np.flatnonzero(np.log2(self.sample.spent / first_stage).astype(int) > before).tolist():
            # Fit to the most sampled systems: they matter most to the risk set, and their means are the most precise.
            most = np.argsort(-self.count[row], kind="stable")[: min(np.count_nonzero(self.count[row]), MOST_FITTED)]
            self.processes[row] = self._fit(row, most, 1, self.processes[row].prior)
            self._publish(row)


@dataclass(frozen=True)
class SrsiPlus(Srsi):
    """Infer a risk set as `Srsi` does, with a belief that learns which summaries of the inputs matter.

    The choice is that of Song (2019): the largest `Σ P(alternative enters or leaves the set)`, halved if the candidate
    is sampled too. The belief is this project's own. It is a Gaussian process with covariance
    `τ²·((1 − t)·k(alternatives)·exp(−Σ distance(inputs)/ϑ) + t·k_trend(alternatives))`, and differs in four ways:

    - Each input has a distance for each of its means and one for its second moments, each with its own scale ϑ. One
      more distance covers all else about the inputs' weights.
    - A fitted share of k is a sum of one effect for each coordinate. A fitted share t of the variance is a smoother
      trend, which is the same in every scenario.
    - A system's noise variance is drawn towards its alternative's, and that towards the mean of all.
    - All this is fitted again whenever the observations have doubled, the covariance on the 250 most sampled systems.

    Args:
        repeats: The number of observations of each system chosen in a step.
        design_size: The number of systems in the first stage, or all of them if there are fewer.
        design_repeats: The number of observations of each system in the first stage. By default it is `repeats`.
        alternative_kernel: The correlation between alternatives: "squared_exponential", "matern" (5/2) or "matern32".
            Alternatives without coordinates are all equally alike.
        input_kernel: The distance for what the summaries leave out: "hellinger", "total_variation", "jensen_shannon",
            or "summaries" for no such distance. Parametric inputs always use their parameters.
        starts: The number of starting points of the first maximum likelihood fit. A refit uses one, and the last
            optimum.

    Raises:
        ValueError: If `repeats` is below 1, `design_repeats` (or `repeats` in its place) is below 2, `design_size` is
            outside [2, 2000] or `starts` is outside [1, 5]. From `check`, if the problem has no input data.

    Example:
        >>> from policies.risk.srsi_plus import SrsiPlus
        >>> SrsiPlus(repeats=10)  # doctest: +NORMALIZE_WHITESPACE
        SrsiPlus(repeats=10, design_size=100, design_repeats=None, alternative_kernel='matern',
                 input_kernel='hellinger', starts=2)

        In a study's config: `risk_policy={use: srsi_plus, repeats: 10}`.
    """

    alternative_kernel: Shape = "matern"
    starts: int = 2

    def believe(self, setting: Setting, first_stage: Observations, rng: Draws) -> ProcessBelief:
        between_inputs = partial(summary_distances, self.input_kernel)
        return RefittedBelief(setting, first_stage, self.alternative_kernel, between_inputs, self.starts)
