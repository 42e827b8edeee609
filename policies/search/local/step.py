"""The step: the best point in the region according to the surfaces, kept inside the limits by their errors."""

import numpy as np
from scipy.optimize import minimize

from policies.arrays import Floats
from policies.search.local.design import Usable
from policies.search.local.surface import Surfaces

REACH = 1.5  # the longest step, beside the distance of the region's own points
CAUTION = 1.2  # the centre keeps further from the bounds than the points about it, so that they get there first
DAMPING = 0.4  # standard errors of the slopes that are added to the curvature, so that noise moves the centre little
PENALTY = 30.0  # for missing a limit by what its margin varies over the region, beside the same for the objective
GENERATIONS, CHILDREN, PARENTS = 6, 150, 12  # of the search among points that can be run


class Step:
    """One round's subproblem. `safety` is the number of standard errors by which to stay within each tolerance.

    With `runs`, it stays so much further inside that this many runs would show it.
    """

    def __init__(self, surfaces: Surfaces, tolerances: Floats, safety: float, runs: float = np.inf) -> None:
        self.surfaces, self.region, self.safety = surfaces, surfaces.region, safety
        self.tolerances = tolerances / surfaces.units[1:]
        self.slopes = np.array([surfaces.features.slope(each.mean) for each in surfaces.fits])
        self.curvatures = np.array([surfaces.features.curvature(each.mean) for each in surfaces.fits])
        self.provable = 3 * surfaces.run_noise[1:] / np.sqrt(runs)
        self.damping = DAMPING * surfaces.slope_error
        self.radius = REACH * np.sqrt(self.region.size)

    def margins(self, points: Floats) -> Floats:
        """How far inside each limit these points are, less what is kept in hand for the errors."""
        in_hand = np.maximum(self.safety * self.surfaces.errors(points) - self.tolerances, 0) + self.provable
        return self.surfaces(points)[:, 1:] - in_hand

    def merits(self, points: Floats) -> Floats:
        """What the step maximises."""
        lengths = self.region.distances(points) * self.region.size
        merits = self.surfaces(points)[:, 0] - self.damping * lengths / 2
        return merits - penalties(self.margins(points)) if len(self.tolerances) else merits

    def best(self, usable: Usable, rng: np.random.Generator) -> Floats:
        """The point to move to, with the centre's choices."""
        region = self.region
        if not region.size:
            return region.centre
        low, high = region.box(CAUTION)
        offset = self._relaxed(low, high)
        found = region.shifted(offset[None])
        if not region.is_coarse.any() and usable(found)[0]:
            return np.asarray(found[0])
        offsets = [offset * part for part in (1, 0.75, 0.5, 0.25, 0)]
        if region.is_coarse.any() and not region.is_coarse.all():
            # The finer axes make up for the rounding of the coarse ones, or for their staying as they are.
            rounded = (found[0] - region.centre)[region.ordered]
            for fixed in [rounded, 0 * rounded] if rounded[region.is_coarse].any() else [rounded]:
                offsets.append(self._relaxed(*np.where(region.is_coarse, fixed, [low, high])))
        return self._evolved(np.array(offsets), usable, rng)

    def _relaxed(self, low: Floats, high: Floats) -> Floats:
        """The best offset on the quadratic parts of the surfaces, without regard to levels or to `where`."""
        region, slope = self.region, self.slopes[0]
        # Upward curvature is left out, because it would send the centre to the edge on no more than noise.
        bends, directions = np.linalg.eigh(-self.curvatures[0])
        bowl = (directions * (np.maximum(bends, 0) + self.damping + 1e-9)) @ directions.T
        if not len(self.tolerances):
            newton = np.linalg.solve(bowl, slope)
            offset = newton @ region.shape
            if newton @ newton <= self.radius**2 and (low <= offset).all() and (offset <= high).all():
                return np.asarray(offset)
            return self._constrained(bowl, low, high, np.zeros(0))
        offset = self._constrained(bowl, low, high, self.margins(region.centre[None])[0])
        if np.square(offset @ region.inverse).sum() < 0.01 * region.size:
            return offset
        # After a long step, the errors and the cubes are no longer what they were at the centre.
        reached = region.centre.copy()
        reached[region.ordered] += offset
        levels = self.margins(reached[None])[0] - self._rises(offset @ region.inverse)
        return self._constrained(bowl, low, high, np.minimum(levels, self.margins(region.centre[None])[0]))

    def _rises(self, z: Floats) -> Floats:
        return np.asarray((self.slopes[1:] + self.curvatures[1:] @ z / 2) @ z)

    def _constrained(self, bowl: Floats, low: Floats, high: Floats, levels: Floats) -> Floats:
        """The variables are the offsets over the spreads, and then by how much each limit is missed."""
        size, limits, spread = self.region.size, len(levels), self.region.spread
        to_z = self.region.inverse * spread

        def loss(x: Floats) -> tuple[float, Floats]:
            z, missed = to_z @ x[:size], x[size:]
            value = (bowl @ z / 2 - self.slopes[0]) @ z + PENALTY * (missed + missed**2).sum()
            return value, np.concatenate([(bowl @ z - self.slopes[0]) @ to_z, PENALTY * (1 + 2 * missed)])

        def room(x: Floats) -> Floats:
            z = to_z @ x[:size]
            return np.concatenate([[1 - z @ z / self.radius**2], levels + self._rises(z) + x[size:]])

        def room_slopes(x: Floats) -> Floats:
            z = to_z @ x[:size]
            slopes = np.vstack([-2 * z / self.radius**2, self.slopes[1:] + self.curvatures[1:] @ z])
            return np.hstack([slopes @ to_z, np.eye(limits + 1)[:, 1:]])

        # A limit that is far out of reach pulls the same way as one that is just out of reach, and is better scaled.
        levels = np.clip(levels, -10 * self.radius, 1e3)
        first = np.concatenate([np.clip(0, low, high) / spread, np.maximum(-levels, 0)])
        bounds = [*zip(low / spread, high / spread, strict=True), *[(0, None)] * limits]
        constraints = {"type": "ineq", "fun": room, "jac": room_slopes}
        options = {"maxiter": 40, "ftol": 1e-7}
        x = minimize(loss, first, jac=True, method="SLSQP", bounds=bounds, constraints=constraints, options=options).x
        offset = np.nan_to_num(x[:size]) * spread
        offset *= (
            self.radius / max(np.linalg.norm(offset @ self.region.inverse), self.radius / 1.001)
            if (offset @ self.region.inverse) @ (offset @ self.region.inverse) > 1.01 * self.radius**2
            else 1
        )
        # The solver stops a rounding error short of a bound that it has reached.
        return np.where(
            offset < low + 1e-6 * spread, low - 1e-15, np.where(offset > high - 1e-6 * spread, high + 1e-15, offset)
        )

    def _evolved(self, offsets: Floats, usable: Usable, rng: np.random.Generator) -> Floats:
        """Differential evolution on the surfaces, which needs only to be told whether a point can be run."""
        region = self.region
        low, high = region.box(CAUTION)
        points, merits = np.zeros((0, len(region.centre))), np.zeros(0)
        is_blocked = not usable(region.shifted(offsets[:1]))[0]
        for generation in range(GENERATIONS if is_blocked else GENERATIONS // 2):
            new = region.shifted(np.clip(offsets, low - 1e-15, high + 1e-15))
            new = new[usable(new) & (region.distances(new) <= 2 * REACH**2)]
            if len(new):
                points, merits = np.concatenate([points, new]), np.concatenate([merits, self.merits(new)])
                # Among equals the first wins, and points of equal merit are mostly the same point.
                kept = np.unique(-merits, return_index=True)[1][:PARENTS]
                points, merits = points[kept], merits[kept]
            parents = (points - region.centre)[:, region.ordered] if len(points) else np.zeros((1, region.size))
            offsets = self._children(parents, 0.6**generation, rng)
        return np.asarray(points[0] if len(points) else region.centre)

    def _children(self, parents: Floats, scale: float, rng: np.random.Generator) -> Floats:
        region = self.region
        base, first, second = parents[rng.integers(len(parents), size=(3, CHILDREN))]
        base[::2] = parents[0]
        crossed = (first - second) * rng.choice([0.5, 1, 1], (CHILDREN, 1))
        jolted = scale * rng.standard_normal(base.shape) @ region.shape * ~region.is_coarse
        # One axis moves, or two trade the same number of levels, as a sum that is fixed would need.
        traded, rows = np.zeros_like(base), np.arange(CHILDREN)
        up, down = rng.integers(region.size, size=(2, CHILDREN))
        strides = np.where(region.steps > 0, region.steps, scale * region.spread)
        lengths = np.ceil(rng.random(CHILDREN) ** 2 * (region.spread / strides)[up]) * rng.choice([-1, 1], CHILDREN)
        traded[rows, down] = -strides[down] * lengths * (rng.random(CHILDREN) < 0.6)
        traded[rows, up] = strides[up] * lengths
        kinds = rng.integers(3, size=(CHILDREN, 1))
        return np.asarray(base + np.where(kinds == 0, crossed, np.where((kinds == 1) & jolted.any(), jolted, traded)))


def penalties(margins: Floats) -> Floats:
    """What it costs to miss the limits. The square shares a miss out among limits that conflict."""
    missed = np.maximum(-margins, 0)
    return np.asarray(PENALTY * (missed + missed**2).sum(axis=-1))
