"""Posterior draws of each alternative's worst case, for policies that need more than its mean and variance."""

import numpy as np

from policies.arrays import Floats, Ints
from policies.beliefs.correlated import CorrelatedBelief
from policies.compiled import kernel, vector_kernel


class WorstCaseDraws:
    """Draws of `min over scenarios of θ`, made from fixed normals so that only a changed alternative is redrawn.

    `normals` is (replication, alternative, scenario, draw); `values` is (replication, alternative, draw).
    """

    def __init__(self, normals: Floats) -> None:
        self._normals = normals
        self.values = np.empty((*normals.shape[:2], normals.shape[-1]))
        self._seen = np.full(normals.shape[:2], -1)

    def refresh(self, belief: CorrelatedBelief) -> Floats:
        mean = belief.by_scenario(belief.mean)
        _refresh(self.values, self._seen, belief.changes, mean, belief.covariance, self._normals)
        return self.values


@kernel
def _refresh(values: Floats, seen: Ints, changes: Ints, mean: Floats, covariance: Floats, normals: Floats) -> None:
    root, draws = np.empty(covariance.shape[-2:]), np.empty(normals.shape[-2:])
    for row in range(len(values)):
        for alternative in range(values.shape[1]):
            if seen[row, alternative] != changes[row, alternative]:
                seen[row, alternative] = changes[row, alternative]
                cholesky(covariance[row, alternative], root)
                draw_block(mean[row, alternative], root, normals[row, alternative], draws, values[row, alternative])


@kernel
def cholesky(matrix: Floats, root: Floats) -> None:
    """The lower factor of a positive semi-definite matrix: a direction with no variance gets a zero column."""
    for j in range(len(matrix)):
        for i in range(j, len(matrix)):
            rest = matrix[i, j]
            for k in range(j):
                rest -= root[i, k] * root[j, k]
            if i == j:
                root[j, j] = np.sqrt(rest) if rest > 1e-12 * matrix[j, j] and rest > 0 else 0.0
            else:
                root[i, j], root[j, i] = (rest / root[j, j] if root[j, j] > 0 else 0.0), 0.0


@vector_kernel
def draw_block(mean: Floats, root: Floats, normals: Floats, draws: Floats, worst: Floats) -> None:
    """Fill `draws` (scenario, draw) with `mean + root @ normals`, and `worst` with their minimum over scenarios."""
    for scenario in range(len(mean)):
        line, centre = draws[scenario], mean[scenario]
        for draw in range(len(line)):
            line[draw] = centre
        for source in range(scenario + 1):
            weight, normal = root[scenario, source], normals[source]
            if abs(weight) > 1e-9 * root[scenario, scenario]:
                for draw in range(len(line)):
                    line[draw] += weight * normal[draw]
        for draw in range(len(line)):
            worst[draw] = line[draw] if scenario == 0 or line[draw] < worst[draw] else worst[draw]
