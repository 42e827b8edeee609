"""One local search, which follows a valley to its floor."""

import numpy as np

from policies.arrays import Floats
from policies.search.local import design
from policies.search.local.blocks import Blocks
from policies.search.local.design import Usable
from policies.search.local.region import NARROWEST, Region
from policies.search.local.resizing import stretch
from policies.search.local.step import Step, penalties
from policies.search.local.surface import Surfaces

SAFETY = 2.5  # standard errors by which the centre stays within each tolerance
OPENED = 0.8  # of the pairs, which are at right angles if curvature adds little to the noise of a slope
PROVING_RUNS = (300, 50)  # that should be enough to show that each of the safer points is feasible
TRAVEL_ROUNDS = 10  # in which long steps are to be expected
LENGTHEN, SHORTEN = 1.3, 0.35  # the longest step, after one that held and after one to a point that failed
LEAST_STRIDE = 0.1  # or failures that come at random would bring the search to a halt
CANDIDATES = 200  # other choices that are weighed in a round
REPEATS = 8  # one block in so many has the points of the one before, to tell noise from misfit


class Valley:
    """Asks for blocks about its centre, and moves the centre and reshapes its region by what they show.

    Attributes:
        shortfall: By how much the centre is thought to miss each limit, beyond the tolerance and the error.
        rounds_short: For how many rounds in a row it has missed some.
        prices: What a unit of each margin costs, in the objective's units.
        is_lost: Whether it has no point left that can be run.
        promise: How much more it may yet gain, in the objective's units.
        is_settled: Whether more runs would teach it nothing.
        mishap: For each output, the size of the worst rare event that it has met.
    """

    def __init__(self, region: Region, tolerances: Floats, usable: Usable, rng: np.random.Generator) -> None:
        self.region, self._tolerances, self._usable, self._rng = region, tolerances, usable, rng
        size = len(region.centre)
        self._blocks = Blocks(np.zeros((0, 3, size)), np.zeros((0, 3, 1 + len(tolerances))), np.zeros(0, bool))
        self._asked, self._may_choose = self._blocks, False
        self._surfaces: Surfaces | None = None
        self._last_sound: Floats | None = None
        self._last_values = np.zeros(0)
        self._paired, self._rounds_still, self._stride = 0, 0, 1.0
        self.shortfall, self.promise = np.full(len(tolerances), np.inf), np.inf
        self.prices, self.rounds_short = np.zeros(len(tolerances)), 0
        self.rounds, self.is_settled, self.is_lost = 0, False, False
        self.mishap = np.zeros(1 + len(tolerances))

    @property
    def centre(self) -> Floats:
        return self.region.centre

    @property
    def best(self) -> Floats:
        """The centre, or the one before if runs fail, one run tells all, or a late step went beyond the data."""
        surfaces = self._surfaces
        if surfaces is None or self._last_sound is None:
            return self.centre
        is_certain = surfaces.is_exact and not surfaces.run_noise.any()
        is_rash = self.rounds > TRAVEL_ROUNDS and surfaces.region.distances(self.centre) > 0.7
        if not (surfaces.has_failures or (not len(self._tolerances) and (is_certain or is_rash))):
            return self.centre
        return self._last_sound if self._usable(self._last_sound[None])[0] else self.centre

    @property
    def scatter(self) -> float:
        """The objective's standard deviation about its surface."""
        return np.inf if self._surfaces is None else float(self._surfaces.scatter[0] * self._surfaces.units[0])

    @property
    def is_on_plateau(self) -> bool:
        return self._surfaces is not None and self._surfaces.is_flat

    @property
    def runs(self) -> int:
        return 3 * len(self._blocks.points)

    def ask(self, count: int, may_choose: bool) -> Floats:
        """The points of so many blocks, as (block, 3, axis). With `may_choose`, some try other choices."""
        region = self.region
        points, is_repeat = np.tile(region.centre, (count, 3, 1)), np.zeros(count, bool)
        paired = count - self._choice_blocks(count) if may_choose or not region.size else count
        if paired:
            is_repeat[1:paired] = (self._paired + np.arange(1, paired)) % REPEATS == 1
            opened = OPENED if self._surfaces is not None and self._surfaces.is_smooth else 0
            fresh = design.pairs(region, paired - int(is_repeat.sum()), opened, self._usable, self._rng)
            points[:paired, 1:] = fresh[np.cumsum(~is_repeat[:paired]) - 1]
            self._paired += paired
        if paired < count:
            points[paired:, 1:] = self._rival_choices(2 * (count - paired)).reshape(count - paired, 2, -1)
        self._asked, self._may_choose = Blocks(points, np.zeros(0), is_repeat), may_choose or not region.size
        return points

    def tell(self, outcomes: Floats) -> None:
        """Take in what those blocks gave, as (block, 3, output), and step."""
        self._blocks = self._blocks.joined(self._asked._replace(outcomes=outcomes))
        self.rounds += 1
        region = self.region
        values = outcomes[~np.isnan(outcomes[:, 0, 0]), 0, 0]
        if not len(values) or self._has_fallen(values):
            if not len(values):
                self._stride = max(SHORTEN * self._stride, LEAST_STRIDE)
            self._retreat()
            return
        self._last_sound, self._last_values = region.centre, values
        self._surfaces = surfaces = Surfaces(self._blocks, region)
        self.mishap = np.maximum(self.mishap, surfaces.mishap)
        step = Step(surfaces, self._tolerances, SAFETY, stride=self._stride)
        self._stride = min(LENGTHEN * self._stride, 1.0)
        stays = surfaces.is_flat and self._usable(region.centre[None])[0]
        reached = region.centre if stays else step.best(self._usable, self._rng)
        self.region = region.moved(reached, stretch(step, reached, len(outcomes))) if region.size else region
        if self._may_choose and len(region.choices):
            others = design.other_choices(self.region, CANDIDATES, self._usable, self._rng)
            points = np.concatenate([reached[None][self._usable(reached[None]) | (not len(others))], others])
            self.region = self.region.moved(points[np.argmax(step.merits(points))])
        self._take_stock(step)

    def absorb(self, other: "Valley") -> None:
        """Take over the runs of a search that has come to the same place."""
        self._blocks = other._blocks.joined(self._blocks)

    def safer(self) -> list[Floats]:
        """Points further and further inside the limits, which a few hundred runs could show to be feasible."""
        if self._surfaces is None or not len(self._tolerances):
            return []
        found = [self.centre]
        for runs in PROVING_RUNS:
            step = Step(self._surfaces, self._tolerances, SAFETY, runs)
            point = step.best(self._usable, np.random.default_rng(0))
            if np.square(self.region.standardised(point) - self.region.standardised(found[-1])).sum() > 1e-4:
                found.append(point)
        return found[1:]

    def _choice_blocks(self, count: int) -> int:
        region = self.region
        others = sum(region.space.axes[at].levels - 1 for at in region.choices)
        share = min(others / (others + 4 * region.size), 0.6) if region.size else 1.0
        return min(int(share * count + self._rng.random()), count) if others else 0

    def _rival_choices(self, count: int) -> Floats:
        """Thompson sampling among other choices, with some taken at random in case the surfaces are wrong."""
        others = design.other_choices(self.region, CANDIDATES, self._usable, self._rng)
        if not len(others):
            return np.tile(self.centre, (count, 1))
        picks = np.resize(self._rng.permutation(len(others)), count)
        if self._surfaces is not None:
            draws = self._surfaces.sampled(others, min(count, CANDIDATES), self._rng)
            ranked = np.argsort(penalties(draws[..., 1:]) - draws[..., 0], axis=1)
            best = ranked[:, 0].copy()
            # The two points of a block would tell nothing new if they were the same.
            is_twin = np.flatnonzero(best[1::2] == best[::2]) * 2 + 1
            best[is_twin] = ranked[is_twin, min(1, len(others) - 1)]
            picks = np.where(self._rng.random(count) < 0.2, picks, np.resize(best, count))
        return np.asarray(others[picks])

    def _has_fallen(self, values: Floats) -> bool:
        """Whether the last step made the objective worse beyond doubt. Under limits, it may have had to."""
        if len(self._tolerances) or min(len(values), len(self._last_values)) < 2:
            return False
        is_new = np.any(self._last_sound != self.centre)
        doubt = 3 * (self.scatter + np.ptp(values) + np.ptp(self._last_values))
        return bool(is_new and self._last_values.min() - values.max() > doubt)

    def _retreat(self) -> None:
        """Go back to the last centre that ran, or else to the latest point that can still be run."""
        points = self._blocks.points[~np.isnan(self._blocks.outcomes[..., 0])][::-1][:1000]
        if self._last_sound is not None:
            points = np.concatenate([self._last_sound[None], points])
        points = points[self._usable(points)] if len(points) else points
        self.is_lost = not len(points)
        if len(points):
            self.region = self.region.moved(points[0], 0.6 * np.eye(self.region.size))

    def _take_stock(self, step: Step) -> None:
        surfaces, before = step.surfaces, step.region
        means = surfaces(np.array([before.centre, self.centre]))
        missed = -means[1, 1:] - step.tolerances - surfaces.errors(self.centre[None])[0]
        self.shortfall = np.maximum(missed, 0) * surfaces.units[1:]
        self.rounds_short = self.rounds_short + 1 if self.shortfall.any() else 0
        self.prices = step.multipliers[1:] * surfaces.units[0] / surfaces.units[1:]
        gain = abs(means[1, 0] - means[0, 0]) + before.size * surfaces.slope_errors[0]
        self.promise = 2 * gain * surfaces.units[0]
        is_fine = (self.region.spread < 10 * NARROWEST) | self.region.is_coarse
        is_still = surfaces.is_flat or (before.distances(self.centre) < 1e-2 and surfaces.is_exact)
        self._rounds_still = self._rounds_still + 1 if is_still else 0
        self.is_settled = self._rounds_still >= 4 or bool(is_fine.all() and not self.region.is_coarse.all())
        self.is_lost = not self._usable(self.centre[None])[0]
