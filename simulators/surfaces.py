"""Quick problems for solvers: a formula plus noise. Each has a function for one run, and one for its exact mean."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from simulators.arrays import Floats

# By kind: its own cost, and the share and the count that suit it.
KINDS = {"a": (1.0, 0.5, 20), "b": (0.0, 0.8, 7), "c": (0.5, 0.2, 30), "d": (2.0, 0.5, 12)}


def _coordinates(point: Mapping[str, float]) -> Floats:
    return np.array([point[f"x{number}"] for number in range(1, len(point) + 1)])


def mean_valleys(point: Mapping[str, float]) -> float:
    """The function of Styblinski and Tang (1990). Each coordinate has a valley near 2.75, and a deeper one near −2.9.

    Args:
        point: Any number of reals, named `x1`, `x2` and so on.

    Example:
        >>> mean_valleys({"x1": -3.0, "x2": 3.0})
        -63.0
    """
    x = _coordinates(point)
    return float(np.sum(x**4 - 16 * x**2 + 5 * x) / 2)


def valleys(point: Mapping[str, float], rng: np.random.Generator) -> float:
    """One run of `mean_valleys`. Its noise is a random tilt, so common random numbers cancel it between near points."""
    return mean_valleys(point) + 2 * float(rng.standard_normal(len(point)) @ _coordinates(point))


def mean_narrow_valley(point: Mapping[str, float]) -> float:
    """The rotated ellipsoid of Schwefel (1981), moved so that its lowest point, 0, is where every coordinate is 1.

    Args:
        point: Any number of reals, named `x1`, `x2` and so on.

    Example:
        >>> mean_narrow_valley({"x1": 2.0, "x2": 0.0})
        1.0
    """
    return float(np.sum(np.cumsum(_coordinates(point) - 1) ** 2))


def narrow_valley(point: Mapping[str, float], rng: np.random.Generator) -> float:
    """One run of `mean_narrow_valley`, with standard normal noise."""
    return mean_narrow_valley(point) + rng.standard_normal()


def mean_mixed(point: Mapping[str, Any]) -> float:
    """A bowl for each kind. The deepest reaches 0, and lies away from the centre of the ranges.

    Args:
        point: A `kind` from "a" to "d", a real `share`, a positive `rate` and a whole `count`.

    Example:
        >>> mean_mixed({"kind": "b", "share": 0.8, "rate": 0.01, "count": 7})
        0.0
    """
    cost, share, count = KINDS[point["kind"]]
    misses = 3 * (point["share"] - share), math.log10(point["rate"] / 0.01), (point["count"] - count) / 10
    return cost + sum(miss**2 for miss in misses)


def mixed(point: Mapping[str, Any], rng: np.random.Generator) -> float:
    """One run of `mean_mixed`. Each kind has noise of its own, so common random numbers do not help to choose one."""
    noise = dict(zip(KINDS, rng.standard_normal(len(KINDS)).tolist(), strict=True))
    return mean_mixed(point) + noise[point["kind"]] * (0.5 + point["share"])
