"""SRSI with a Gaussian process that learns which features of the inputs matter, and goes on learning."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from policies.arrays import Floats, Ints
from policies.maths.gaussian_process import Shape
from policies.risk.belief import ProcessBelief
from policies.risk.kernels import InputKernel, divergence, squared_distances
from policies.risk.noise import NoiseModel, SharedNoise
from policies.risk.srsi import Srsi
from policies.setting import Draws, InputDraws, Observations, Setting

MOST_FITTED = 250  # systems in a refit, whose cost grows with their cube


def summary_directions(points: Floats) -> list[Floats]:
    """Functions of an input's points, as (point, function): each coordinate, then all quadratic terms together.

    The quadratic terms are made orthogonal to the linear ones, so that they carry only what the means do not.
    """
    centred = points - points.mean(axis=0)
    first, second = np.triu_indices(points.shape[1])
    linear, squares = np.column_stack([np.ones(len(points)), centred]), centred[:, first] * centred[:, second]
    return [*np.hsplit(centred, points.shape[1]), squares - linear @ np.linalg.lstsq(linear, squares)[0]]


@dataclass(frozen=True)
class SummaryDistances:
    """A distance for each summary of each input, and one for everything else about the weights."""

    remainder: InputKernel

    def __call__(self, first: Sequence[InputDraws], second: Sequence[InputDraws]) -> Floats:
        distances, rest = [], []
        for left, right in zip(first, second, strict=True):
            if left.weights is None or right.weights is None or left.points is None:
                distances += [
                    squared_distances(left.parameters[:, [at]], right.parameters[:, [at]])
                    for at in range(left.parameters.shape[1])
                ]
                continue
            distances += [
                squared_distances(left.weights @ each, right.weights @ each) for each in summary_directions(left.points)
            ]
            rest += [] if self.remainder == "summaries" else [divergence(self.remainder, left.weights, right.weights)]
        return np.array(distances + ([sum(rest)] if rest else []))


class RefittedBelief(ProcessBelief):
    """Fits its hyperparameters, those of the noise too, again each time the observations have doubled."""

    wide = True

    def _noise_model(self, row: int) -> NoiseModel:
        return SharedNoise.fitted(*self._spread(row))

    def _absorb(self, systems: Ints, values: Floats) -> None:
        first_stage = self.memo("first stage", lambda: self.sample.spent.copy())
        before = np.log2(self.sample.spent / first_stage).astype(int)
        super()._absorb(systems, values)
        for row in np.flatnonzero(np.log2(self.sample.spent / first_stage).astype(int) > before).tolist():
            # The most sampled lie where the decisions are, and are known best.
            most = np.argsort(-self.count[row], kind="stable")[: min(np.count_nonzero(self.count[row]), MOST_FITTED)]
            self.processes[row] = self._fit(row, most, 1, self.processes[row].prior)
            self._publish(row)


@dataclass(frozen=True)
class SrsiPlus(Srsi):
    """The likelihood gives each summary of each input a scale of its own, and so finds the ones that matter."""

    alternative_kernel: Shape = "matern"
    starts: int = 2

    def believe(self, setting: Setting, first_stage: Observations, rng: Draws) -> ProcessBelief:
        return RefittedBelief(
            setting, first_stage, self.alternative_kernel, SummaryDistances(self.input_kernel), self.starts
        )
