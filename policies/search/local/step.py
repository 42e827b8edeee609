"""The step: the best point in the region according to the surfaces, kept inside the limits by their errors."""

import numpy as np
from scipy.optimize import minimize, nnls

from policies.arrays import Floats
from policies.search.local.design import Usable
from policies.search.local.evolution import evolved
from policies.search.local.surface import Surfaces

REACH = 1.5  # the longest step, beside the distance of the region's own points
LEAST_REACH = 0.55  # of that, under noisy limits and with many blocks
CAUTION = 1.2  # the centre keeps further from the bounds than the points about it, so that they get there first
DAMPING = 0.4  # standard errors of the slopes that are added to the curvature, so that noise moves the centre little
LIMIT_DAMPING = 4.0  # the same for a margin, since its errors also carry the centre over the limit
PENALTY = 30.0  # for missing a limit by what its margin varies over the region, beside the same for the objective


class Step:
    """One round's subproblem. `safety` is the number of standard errors by which to stay within each tolerance.

    With `runs`, it stays so much further inside that this many runs would show it. A `stride` below 1 shortens it.

    Attributes:
        multipliers: Each output's weight in the Lagrangian.
        scatter: The Lagrangian's standard deviation about its surface.
        misfits: Whether that is mostly from outputs whose surfaces do not fit.
    """

    def __init__(
        self, surfaces: Surfaces, tolerances: Floats, safety: float, runs: float = np.inf, stride: float = 1.0
    ) -> None:
        self.surfaces, self.region, self.safety = surfaces, surfaces.region, safety
        self.tolerances = tolerances / surfaces.units[1:]
        self.slopes = np.array([surfaces.features.slope(each.mean) for each in surfaces.fits])
        self.curvatures = np.array([surfaces.features.curvature(each.mean) for each in surfaces.fits])
        self.provable = 3 * surfaces.run_noise[1:] / np.sqrt(runs)
        self.radius = stride * REACH * np.sqrt(self.region.size)
        if surfaces.run_noise[1:].any() and runs == np.inf:
            # A chance bends too sharply for a quadratic, so long steps would swing from side to side of its limit.
            self.radius *= np.clip(np.sqrt(3 * self.region.size / surfaces.support), LEAST_REACH, 1)
        self.multipliers = self._multipliers()
        damping = np.r_[DAMPING, np.full(len(tolerances), LIMIT_DAMPING)]
        self.damping = float(np.linalg.norm(damping * self.multipliers * surfaces.slope_errors))
        scatters = self.multipliers * surfaces.scatter
        self.scatter = float(np.linalg.norm(scatters))
        self.misfits = bool(np.linalg.norm(scatters[surfaces.misfits]) > 0.7 * self.scatter)
        # Upward curvature is left out, because it would send the centre to the edge on no more than noise.
        bends, directions = np.linalg.eigh(-self.curvatures)
        self.bowls = directions * np.maximum(bends, 0)[:, None] @ directions.transpose(0, 2, 1)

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
        return evolved(region, np.array(offsets), (low, high), 2 * REACH**2, self.merits, usable, rng)

    def _multipliers(self) -> Floats:
        """Each output's weight in the Lagrangian. Limits that are missed by far take the objective's place."""
        multipliers = np.eye(len(self.slopes))[0]
        if len(self.tolerances) and self.region.size:
            margins, steepness = self.margins(self.region.centre[None])[0], np.linalg.norm(self.slopes[1:], axis=1)
            if len(near := 1 + np.flatnonzero(margins < steepness)):
                multipliers[near] = np.clip(nnls(-self.slopes[near].T, self.slopes[0])[0], 0.1, 10)
            multipliers[1:][margins < -self.radius * steepness] = 10
        return np.asarray(multipliers)

    def _relaxed(self, low: Floats, high: Floats) -> Floats:
        """The best offset on the quadratic parts of the surfaces, without regard to levels or to `where`."""
        region, slope = self.region, self.slopes[0]
        bowl = self.bowls[0] + (self.damping + 1e-9) * np.eye(region.size)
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
        return np.asarray((self.slopes[1:] - self.bowls[1:] @ z / 2) @ z)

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
            slopes = np.vstack([-2 * z / self.radius**2, self.slopes[1:] - self.bowls[1:] @ z])
            return np.hstack([slopes @ to_z, np.eye(limits + 1)[:, 1:]])

        # A limit that is far out of reach pulls the same way as one that is just out of reach, and is better scaled.
        levels = np.clip(levels, -10 * self.radius, 1e3)
        first = np.concatenate([np.clip(0, low, high) / spread, np.maximum(-levels, 0)])
        bounds = [*zip(low / spread, high / spread, strict=True), *[(0, None)] * limits]
        constraints = {"type": "ineq", "fun": room, "jac": room_slopes}
        options = {"maxiter": 40, "ftol": 1e-7}
        x = minimize(loss, first, jac=True, method="SLSQP", bounds=bounds, constraints=constraints, options=options).x
        offset = np.nan_to_num(x[:size]) * spread
        offset /= max(float(np.linalg.norm(offset @ self.region.inverse)) / (1.01 * self.radius), 1)
        # The solver stops a rounding error short of a bound that it has reached.
        return np.where(
            offset < low + 1e-6 * spread, low - 1e-15, np.where(offset > high - 1e-6 * spread, high + 1e-15, offset)
        )


def penalties(margins: Floats) -> Floats:
    """What it costs to miss the limits. The square shares a miss out among limits that conflict."""
    missed = np.maximum(-margins, 0)
    return np.asarray(PENALTY * (missed + missed**2).sum(axis=-1))
