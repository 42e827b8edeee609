"""The correlated knowledge gradient `E[maxᵢ (aᵢ + bᵢZ)] − maxᵢ aᵢ` (Frazier, Powell and Dayanik 2009).

It is the sum, over the corners c of the lines' upper envelope, of the rise in slope times `f(−|c|)`.
"""

import math

import numpy as np

from policies.arrays import Floats, Ints
from policies.compiled import inlined, kernel
from policies.maths.gain import log_add, log_f, log_f_ceiling

_SHELL_GAPS = (8929, 3905, 1750, 701, 301, 132, 57, 23, 10, 4, 1)
HEIGHT, SLOPE, START = 0, 1, 2  # rows of a work array of lines


@inlined
def _contenders(heights: Floats, direction: Floats, scale: float, lines: Floats) -> int:
    """Copy into `lines` all but those that three lines already cover: the highest, and the two of extreme slope.

    That leaves far fewer to sort (Akl and Toussaint's heuristic for convex hulls). Returns how many.
    """
    top = left = right = 0
    for i in range(len(heights)):
        top = i if heights[i] > heights[top] else top
        left = i if direction[i] < direction[left] else left
        right = i if direction[i] > direction[right] else right
    size = 0
    for i in range(len(heights)):
        turn = direction[i] - direction[top]
        end = left if turn < 0 else right
        span, depth = abs(direction[end] - direction[top]), heights[top] - heights[end]
        lines[HEIGHT, size], lines[SLOPE, size] = heights[i], direction[i] * scale
        size += (heights[top] - heights[i]) * span <= depth * abs(turn)
    return size


@kernel
def upper_envelope(heights: Floats, direction: Floats, scale: float, lines: Floats) -> int:
    """Write the lines `heights + scale * direction * z` that are ever on top into `lines`, left to right.

    `START` is the z from which each is on top. Returns how many there are.
    """
    size = _contenders(heights, direction, scale, lines)
    height, slope, start = lines[HEIGHT], lines[SLOPE], lines[START]
    for gap in _SHELL_GAPS:  # Shell's sort allocates nothing, and most blocks are small
        for i in range(gap, size):
            moving_height, moving_slope, j = height[i], slope[i], i
            while j >= gap and slope[j - gap] > moving_slope:
                height[j], slope[j] = height[j - gap], slope[j - gap]
                j -= gap
            height[j], slope[j] = moving_height, moving_slope

    kept = 0
    for i in range(size):
        crossing = -math.inf
        while kept:
            rise, drop = slope[i] - slope[kept - 1], height[kept - 1] - height[i]
            crossing = drop / rise if rise > 0 else (math.inf if drop >= 0 else -math.inf)
            if crossing > start[kept - 1]:
                break
            kept -= 1
        if crossing < math.inf:
            height[kept], slope[kept], start[kept] = height[i], slope[i], crossing
            kept += 1
    return kept


@kernel
def log_gain_of_lines(heights: Floats, direction: Floats, scale: float, lines: Floats) -> float:
    """The logarithm of `E[max(heights + scale·direction·Z)] − max(heights)`."""
    kept = upper_envelope(heights, direction, scale, lines)
    slope, start = lines[SLOPE], lines[START]
    if kept < 2:
        return -math.inf
    nearest = 1
    for corner in range(2, kept):
        if abs(start[corner]) < abs(start[nearest]):
            nearest = corner
    total = math.log(slope[nearest] - slope[nearest - 1]) + log_f(abs(start[nearest]))
    negligible = total - 40 - math.log(slope[kept - 1] - slope[0])
    for corner in range(1, kept):
        if corner != nearest and log_f_ceiling(abs(start[corner])) > negligible:
            total = log_add(total, math.log(slope[corner] - slope[corner - 1]) + log_f(abs(start[corner])))
    return total


@kernel
def refresh_block_gains(
    gains: Floats, seen: Ints, changes: Ints, mean: Floats, covariance: Floats, noise: Floats, sign: float
) -> None:
    """Bring `gains` (replication, system) up to date in the blocks that have changed since they were `seen`."""
    size = covariance.shape[-1]
    lines = np.empty((3, size))
    for row in range(len(gains)):
        for block in range(changes.shape[1]):
            if seen[row, block] != changes[row, block]:
                seen[row, block] = changes[row, block]
                first = block * size
                heights = sign * mean[row, first : first + size]
                for place in range(size):
                    column, system = covariance[row, block, place], first + place
                    if column[place] <= 0:
                        gains[row, system] = -math.inf
                    else:
                        scale = 1 / math.sqrt(column[place] + noise[row, system])
                        gains[row, system] = log_gain_of_lines(heights, column, scale, lines)
