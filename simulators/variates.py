"""Random variates for kernels. Exponentials and normals use the ziggurat of Marsaglia and Tsang (2000)."""

import math
from collections.abc import Callable

import numpy as np

from simulators.arrays import Floats, Ints
from simulators.compiled import inlined, kernel
from simulators.generator import U64, State, bits, fraction, uniform

_LAYERS = 256
_EXPONENTIAL_TAIL = 7.69711747013105
_NORMAL_TAIL = 3.654152885361009


def _layer_widths(
    density: Callable[[float], float], inverse: Callable[[float], float], tail_start: float, tail_area: float
) -> Floats:
    """Widths of layers of equal area under a falling density, from the base, which holds the tail, up to the peak."""
    area = tail_start * density(tail_start) + tail_area
    widths = [area / density(tail_start), tail_start]
    while len(widths) < _LAYERS:
        widths.append(inverse(density(widths[-1]) + area / widths[-1]))
    return np.array([*widths, 0.0])


_EXPONENTIAL_WIDTH = _layer_widths(
    lambda x: math.exp(-x), lambda y: -math.log(y), _EXPONENTIAL_TAIL, math.exp(-_EXPONENTIAL_TAIL)
)
_NORMAL_WIDTH = _layer_widths(
    lambda x: math.exp(-x * x / 2),
    lambda y: math.sqrt(-2 * math.log(y)),
    _NORMAL_TAIL,
    math.sqrt(math.pi / 2) * math.erfc(_NORMAL_TAIL / math.sqrt(2)),
)
_EXPONENTIAL_HEIGHT = np.exp(-_EXPONENTIAL_WIDTH)
_NORMAL_HEIGHT = np.exp(-(_NORMAL_WIDTH**2) / 2)


@inlined
def exponential(state: State) -> tuple[State, float]:
    passed = 0.0
    while True:
        state, word = bits(state)
        layer = word & U64(_LAYERS - 1)
        x = fraction(word) * _EXPONENTIAL_WIDTH[layer]
        if x < _EXPONENTIAL_WIDTH[layer + U64(1)]:
            return state, passed + x
        if layer == 0:
            passed += _EXPONENTIAL_TAIL  # memoryless: the tail is another exponential
            continue
        state, u = uniform(state)
        low, high = _EXPONENTIAL_HEIGHT[layer], _EXPONENTIAL_HEIGHT[layer + U64(1)]
        if low + u * (high - low) < math.exp(-x):
            return state, passed + x


@kernel
def _normal_tail(state: State) -> tuple[State, float]:
    while True:
        state, u = uniform(state)
        state, v = uniform(state)
        excess = -math.log1p(-u) / _NORMAL_TAIL
        if -2 * math.log1p(-v) > excess * excess:
            return state, _NORMAL_TAIL + excess


@inlined
def normal(state: State) -> tuple[State, float]:
    while True:
        state, word = bits(state)
        layer = word & U64(_LAYERS - 1)
        sign = 1.0 - float(np.int64((word >> U64(7)) & U64(2)))
        x = fraction(word) * _NORMAL_WIDTH[layer]
        if x < _NORMAL_WIDTH[layer + U64(1)]:
            return state, sign * x
        if layer == 0:
            state, x = _normal_tail(state)
            return state, sign * x
        state, u = uniform(state)
        low, high = _NORMAL_HEIGHT[layer], _NORMAL_HEIGHT[layer + U64(1)]
        if low + u * (high - low) < math.exp(-x * x / 2):
            return state, sign * x


@inlined
def erlang_attempt(state: State, phases: float) -> tuple[State, float, bool]:
    """A proposal for `erlang`, and whether it is accepted. The numbers that it uses do not depend on `phases`."""
    shape = phases - 1 / 3
    scale = 1 / math.sqrt(9 * shape)
    state, z = normal(state)
    state, u = uniform(state)
    cube = (1 + scale * z) ** 3
    if cube > 0 and (u < 1 - 0.0331 * z**4 or math.log(u) < z * z / 2 + shape * (1 - cube + math.log(cube))):
        return state, shape * cube, True
    return state, 0.0, False


@inlined
def erlang(state: State, phases: float) -> tuple[State, float]:
    """A sum of `phases` unit exponentials, in constant time (the gamma method of Marsaglia and Tsang 2000)."""
    while True:
        state, value, accepted = erlang_attempt(state, phases)
        if accepted:
            return state, value


@kernel
def alias_tables(weights: Floats) -> tuple[Floats, Ints]:
    """Walker's tables for each row of `weights`: draw a column, then keep it with some chance or take its alias."""
    rows, size = weights.shape
    keep, alias = np.ones((rows, size)), np.zeros((rows, size), np.int64)
    light, heavy = np.empty(size, np.int64), np.empty(size, np.int64)
    for row in range(rows):
        lights = heavies = 0
        total = weights[row].sum()
        for column in range(size):
            keep[row, column] = weights[row, column] * size / total
            alias[row, column] = column
            if keep[row, column] < 1:
                light[lights] = column
                lights += 1
            else:
                heavy[heavies] = column
                heavies += 1
        while lights and heavies:
            taker, giver = light[lights - 1], heavy[heavies - 1]
            alias[row, taker] = giver
            keep[row, giver] -= 1 - keep[row, taker]
            if keep[row, giver] < 1:
                light[lights - 1] = giver
                heavies -= 1
            else:
                lights -= 1
    return keep, alias


@inlined
def category(state: State, keep: Floats, alias: Ints, row: int) -> tuple[State, int]:
    """An index drawn from one row of `alias_tables`."""
    state, u = uniform(state)
    position = u * keep.shape[1]
    column = int(position)
    other = alias[row, column]
    return state, column if position - column < keep[row, column] else other


@kernel
def inversion_tables(weights: Floats) -> tuple[Floats, Ints]:
    """For each row of `weights`: cumulative shares, and where to start searching them from each slice of [0, 1)."""
    rows, size = weights.shape
    slices = max(size, min(8 * size, 2048))  # spare slices make most searches end at once, while they fit the cache
    cumulative, guide = np.empty((rows, size)), np.empty((rows, slices), np.int64)
    for row in range(rows):
        total = 0.0
        for column in range(size):
            total += weights[row, column]
            cumulative[row, column] = total
        for column in range(size):
            cumulative[row, column] /= total  # the last is exactly 1, which ends every search
        column = 0
        for part in range(slices):
            while cumulative[row, column] <= part / slices:
                column += 1
            guide[row, part] = column
    return cumulative, guide


@inlined
def ordered_category(state: State, cumulative: Floats, guide: Ints, row: int) -> tuple[State, int]:
    """An index drawn from one row of `inversion_tables`. Unlike in `category`, similar weights give similar indices."""
    state, u = uniform(state)
    column = guide[row, U64(u * guide.shape[1])]
    column += cumulative[row, U64(column)] <= u  # the first step without a branch to mispredict
    while cumulative[row, U64(column)] <= u:
        column += 1
    return state, column
