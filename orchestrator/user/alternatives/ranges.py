"""Ranges as people give them, and the space that they make."""

import itertools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from orchestrator import limits
from orchestrator.console import say
from orchestrator.data.sizes import bounded
from orchestrator.data.text import encodable
from orchestrator.errors import UserError, unknown
from orchestrator.user.alternatives.condition import Condition
from orchestrator.user.alternatives.grid import Grid
from orchestrator.user.alternatives.listing import FILTER, Alternatives
from orchestrator.user.alternatives.matching import check_size, plain, setting_text
from orchestrator.user.alternatives.one_range import Range, range_of
from policies.arrays import Flags, Floats
from policies.search.space import Space

MOST_COUNTED = 200_000  # combinations that are tried against `where`, one by one
NEAR_A_BOUND = 0.002  # of a range of reals
TRIALS, TRIAL_SIZE = 20, 2000  # in the hunt for a point that meets `where`


@dataclass(frozen=True, eq=False)
class Ranges:
    """Each parameter's range, in the order given. *Values* are rows of numbers, one for each parameter that varies."""

    parameters: dict[str, Range]
    where: str | Callable[..., Any] | None = None

    @classmethod
    def of(cls, given: Any, where: str | Callable[..., Any] | None = None) -> "Ranges":
        """Raises UserError for anything that is not a range. `where` may also stand among the ranges."""
        if not isinstance(given, Mapping) or not given:
            raise UserError(
                f'ranges must give each parameter\'s range by name, as in {{"x": (0.0, 1.0)}}, not {given!r:.60}'
            )
        given = dict(bounded("ranges", given, limits.TABLE_COLUMNS))
        if isinstance(given.get(FILTER), str) or callable(given.get(FILTER)):
            if where is not None:
                raise UserError("where is given twice: beside the ranges, and among them")
            where = given.pop(FILTER)
        if not (where is None or isinstance(where, str) or callable(where)):
            raise UserError(f'where must be a condition such as "a + b <= 10", or a function, not {where!r:.60}')
        for name in (name for name in given if not isinstance(name, str)):
            raise UserError(f"ranges: a parameter's name must be text, not {name!r:.60}")
        ranges = cls({name: range_of(name, each) for name, each in given.items()}, where)
        limits.enforce("ranges: parameters that vary", len(ranges.varying), limits.DIMENSIONS)
        for warning in ranges.warnings:
            say(f"Warning: {warning}")
        return ranges

    @cached_property
    def varying(self) -> dict[str, Range]:
        return {name: each for name, each in self.parameters.items() if each.axis.levels != 1}

    @property
    def warnings(self) -> list[str]:
        return [each.warning for each in self.parameters.values() if each.warning]

    def in_words(self) -> dict[str, str]:
        return {encodable(name): encodable(str(each)) for name, each in self.parameters.items()}

    @property
    def fixed(self) -> list[str]:
        return [encodable(name) for name in self.parameters if name not in self.varying]

    def bounds_at(self, values: Floats) -> dict[str, str]:
        """The parameters that are at the "lowest" or "highest" end of their range in this row. Of two, either is."""
        found = {}
        for (name, own), value in zip(self.varying.items(), values.tolist(), strict=True):
            axis = own.axis
            for side, end in {"lowest": axis.low, "highest": axis.high}.items():
                distance = np.ptp(axis.to_unit(np.array([value, end])))
                if not axis.is_choice and axis.levels != 2 and distance <= NEAR_A_BOUND * (not axis.levels):
                    found[name] = side
        return found

    def alternative(self, values: Floats) -> dict[str, Any]:
        """What the model is given for one row."""
        numbers = dict(zip(self.varying, values.tolist(), strict=True))
        return {name: own.one(numbers.get(name, own.axis.low)) for name, own in self.parameters.items()}

    def as_grid(self) -> Alternatives:
        """Every point, if no range is of reals."""
        axes = {
            name: own.given(own.axis.at_level(np.arange(float(own.axis.levels))))
            for name, own in self.parameters.items()
        }
        grid = Grid(axes, self.where)
        listed = Alternatives(list(map(self.label, grid)), grid)
        listed.warnings = self.warnings
        return listed

    def alternatives(self, values: Floats) -> list[dict[str, Any]]:
        """What the model is given for each row."""
        return list(map(self.alternative, values))

    def listed(self, values: Floats) -> Alternatives:
        alternatives = self.alternatives(values)
        listed = Alternatives(list(map(self.label, alternatives)), alternatives)
        listed.are_searched, listed.warnings = True, self.warnings
        return listed

    def label(self, alternative: Mapping[str, Any]) -> str:
        """Fixed values are left out, unless there are no others."""
        return ", ".join(setting_text(name, alternative[name]) for name in self.varying or self.parameters)

    def label_of(self, values: Floats) -> str:
        return self.label(self.alternative(values))

    def _columns(self, values: Floats) -> list[list[Any]]:
        numbers = dict(zip(self.varying, values.T, strict=True))
        return [
            own.given(numbers.get(name, np.full(len(values), own.axis.low))) for name, own in self.parameters.items()
        ]

    @cached_property
    def _condition(self) -> Condition | None:
        samples = {name: own.samples() for name, own in self.parameters.items()}
        return None if self.where is None else Condition(self.where, samples)

    def allows(self, values: Floats) -> Flags:
        """Which rows meet `where`."""
        if self._condition is None:
            return np.ones(len(values), bool)
        return self._condition.of_columns(self._columns(values))

    def every_point(self) -> Floats | None:
        """The values of all that `where` allows, or None if there are too many combinations to go through."""
        axes = [each.axis for each in self.varying.values()]
        if not 0 < math.prod(axis.levels for axis in axes) <= MOST_COUNTED:
            return None
        rows = list(itertools.product(*(axis.at_level(np.arange(float(axis.levels))).tolist() for axis in axes)))
        values = np.array(rows, float).reshape(len(rows), len(axes))
        if not len(values := values[self.allows(values)]):
            raise UserError("where: no combination of the ranges meets it")
        return values

    def start_values(self, start: Any) -> Floats:
        """Raises UserError unless `start` is a point of the space. Fixed values may be left out."""
        check_size(start)
        start = plain(start)
        if not isinstance(start, Mapping):
            raise UserError(f"start must give a value for each of {', '.join(self.varying)} by name, not {start!r:.60}")
        for name in (name for name in start if name not in self.parameters):
            raise UserError(f"start: {unknown('parameter', name, self.parameters)}")
        if missing := [name for name in self.varying if name not in start]:
            raise UserError(f"start needs a value for {', '.join(missing)} too")
        numbers = {name: self.parameters[name].number_of(value) for name, value in start.items()}
        values = np.array([numbers[name] for name in self.varying], float)
        if not self.allows(values[None])[0]:
            raise UserError("start does not meet where")
        return values

    def space(self, start: Floats | None = None) -> Space:
        """Without the values of a `start`, it begins near the centre. Raises UserError if `where` allows nothing."""
        axes = tuple(each.axis for each in self.varying.values())
        space = Space(axes, np.full(len(axes), 0.5), None if self.where is None else self.allows)
        return Space(axes, self._central(space) if start is None else _allowed_near(space, start), space.where)

    def _central(self, space: Space) -> Floats:
        """The centre or else, of the allowed points that can be found, the one nearest to their own centre."""
        if space.allows(space.start[None])[0]:
            return space.snap(space.start)
        values = self.every_point()
        found = _some_allowed(space) if values is None else space.to_points(values)
        return np.asarray(found[np.argmin(np.square(found - found.mean(axis=0)).sum(axis=1))])


def _allowed_near(space: Space, values: Floats) -> Floats:
    """Their own point, unless rounding takes that across the edge of `where`."""
    point, nudges = space.to_points(values), np.random.default_rng(0).normal(size=(TRIAL_SIZE, space.dimensions))
    points = np.clip(point + np.append(0, np.geomspace(1e-6, 0.1, TRIAL_SIZE - 1))[:, None] * nudges, 0, 1)
    return point if space.allows(point[None])[0] else np.asarray(points[space.allows(points).argmax()])


def _some_allowed(space: Space) -> Floats:
    """Uniform draws would miss a budget that many parameters share, or a chain of orderings, so others join them."""
    rng = np.random.default_rng(0)
    for trial in range(TRIALS):
        uniform, shrink = rng.random((TRIAL_SIZE, space.dimensions)), rng.random((TRIAL_SIZE, 1)) ** (1 + trial % 4)
        corners, rising = rng.integers(2, size=uniform.shape), np.sort(uniform, axis=1)
        kinds = [uniform, shrink * uniform, 1 - shrink * uniform, corners + shrink * (uniform - corners), corners]
        points = space.snap(np.concatenate([*kinds, rising, rising[:, ::-1], np.broadcast_to(shrink, uniform.shape)]))
        if (allowed := space.allows(points)).any():
            return points[allowed]
    raise UserError(
        f"where: none of {TRIALS * len(points):,} points from all over the ranges meets it. If some point does, give "
        "it as start. For an equality among reals, leave one of them out, and have the model work it out."
    )
