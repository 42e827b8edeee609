"""Which action is expected to move the most alternatives into or out of the risk set (Song 2019, equation 24).

Scoring every action in full takes a Φ and a φ for each action and system. But an action changes little outside its own
scenario. So that scenario is worked out exactly, plain arithmetic bounds the rest, and only the terms that could still
decide the winner are then worked out in full.
"""

import math
from typing import NamedTuple

import numpy as np

from policies.arrays import Floats, Ints
from policies.compiled import kernel, vector_kernel
from policies.maths.gain import log_add
from policies.maths.normal import cdf, log_cdf, pdf
from policies.risk.scenario_choice import SMALLEST_SHARE_LEFT

SATURATED = 8.5  # Φ is 0 or 1 to the last digit


class Actions(NamedTuple):
    """An action's observations move the means by `first·Z₁ + second·Z₂`, with independent standard normal Z.

    With `own` and `partner` the two rows of the column cache in `slots`, and (p, q, r) a row of `mixing`:
    `first = p·partner` and `second = q·own + r·partner`. An action with one system has p = r = 0.
    """

    slots: Ints
    mixing: Floats
    scenario: Ints
    log_cost: Floats


class LeadStatistics(NamedTuple):
    """The posterior of each alternative's lead over the candidate, in the terms that score an action.

    `z` is the mean lead less δ, in standard deviations, and `inverse_sd` is one over that standard deviation. `below`
    is Φ(z) and `density` is φ(z). `chance` is the mean of Φ(z) over the scenarios, which is compared with α. Arrays are
    (alternative, scenario), except `chance`, which has one entry for each alternative.

    An action that explains a share of a lead's variance multiplies its z by `k = (1 − share)^−½`. As k grows from 1,
    `k·φ(k·z)` changes at a rate of at most `bend`, and `Φ(k·z)` moves `chance` towards α at most at the rate `drift`.
    """

    z: Floats
    inverse_sd: Floats
    below: Floats
    density: Floats
    bend: Floats
    drift: Floats
    chance: Floats


@kernel
def _saturating_cdf(z: float) -> float:
    return cdf(z) if abs(z) < SATURATED else 1.0 if z > 0 else 0.0


@kernel
def lead_statistics(gap: Floats, lead_variance: Floats, alpha: float) -> LeadStatistics:
    z, inverse_sd, below = np.empty_like(gap), np.empty_like(gap), np.empty_like(gap)
    density, bend, drift, chance = np.empty_like(gap), np.empty_like(gap), np.empty_like(gap), np.zeros(len(gap))
    for x in range(gap.shape[0]):
        for b in range(gap.shape[1]):
            inverse_sd[x, b] = 1 / math.sqrt(lead_variance[x, b])
            z[x, b] = gap[x, b] * inverse_sd[x, b]
            square, below[x, b] = z[x, b] ** 2, _saturating_cdf(z[x, b])
            density[x, b] = pdf(min(abs(z[x, b]), 30.0))  # any smaller, and products with it are slow subnormals
            bend[x, b] = density[x, b] * (square - 1) if square > 3 else max(density[x, b] * (1 - square), 0.1781)
            chance[x] += below[x, b]
        chance[x] /= gap.shape[1]
        for b in range(gap.shape[1]):
            drift[x, b] = density[x, b] * max(-z[x, b] if chance[x] > alpha else z[x, b], 0.0)
    return LeadStatistics(z, inverse_sd, below, density, bend, drift, chance)


@kernel
def _afterwards(z: float, first: float, second: float) -> tuple[float, float]:
    """One system's Φ once an action has explained some of its variance, and its slope in the action's moves."""
    growth = 1 / math.sqrt(max(1 - first * first - second * second, SMALLEST_SHARE_LEFT))
    return _saturating_cdf(z * growth), pdf(z * growth) * growth if abs(z * growth) < 37 else 0.0


@vector_kernel
def _fill_distances(
    cache: Floats, actions: Actions, leads: LeadStatistics, candidate: int, alpha: float, distances: Floats
) -> None:
    """For each action and alternative, a lower bound on how many standard deviations it lies from switching sides."""
    z, inverse_sd, below, density, bend, drift, chance = leads
    alternatives, scenarios = z.shape
    for action in range(len(distances)):
        own = cache[actions.slots[action, 0]].reshape(z.shape)
        partner = cache[actions.slots[action, 1]].reshape(z.shape)
        p, q, r = actions.mixing[action]
        sampled = actions.scenario[action]
        for x in range(alternatives):
            sum_first = sum_second = bent = drifted = 0.0
            for b in range(scenarios):
                scale, shared = inverse_sd[x, b] * (b != sampled), partner[x, b] - partner[candidate, b]
                first, second = p * shared * scale, (q * (own[x, b] - own[candidate, b]) + r * shared) * scale
                share = first * first + second * second
                growth = share / (2 * max(1 - share, SMALLEST_SHARE_LEFT))  # at least k − 1
                sum_first += density[x, b] * first
                sum_second += density[x, b] * second
                bent += bend[x, b] * growth * (abs(first) + abs(second))
                drifted += drift[x, b] * growth
            scale, shared = inverse_sd[x, sampled], partner[x, sampled] - partner[candidate, sampled]
            first, second = p * shared * scale, (q * (own[x, sampled] - own[candidate, sampled]) + r * shared) * scale
            later, slope = _afterwards(z[x, sampled], first, second)
            margin = (chance[x] - alpha) * scenarios + later - below[x, sampled]
            margin = (margin if chance[x] > alpha else -margin) - drifted - 1e-12
            spread = math.sqrt((sum_first + slope * first) ** 2 + (sum_second + slope * second) ** 2) + bent
            distances[action, x] = margin / spread if margin > 0 else -math.inf
        distances[action, candidate] = math.inf


@kernel
def _log_switch_chance(
    own: Floats, partner: Floats, mixing: Floats, leads: LeadStatistics, candidate: int, alpha: float, x: int
) -> float:
    """One term of equation 24."""
    p, q, r = mixing
    z, inverse_sd, scenarios = leads.z[x], leads.inverse_sd[x], leads.z.shape[1]
    chance = sum_first = sum_second = 0.0
    for b in range(scenarios):
        at, base = x * scenarios + b, candidate * scenarios + b
        shared = (partner[at] - partner[base]) * inverse_sd[b]
        first, second = p * shared, q * (own[at] - own[base]) * inverse_sd[b] + r * shared
        later, slope = _afterwards(z[b], first, second)
        chance += later
        sum_first += slope * first
        sum_second += slope * second
    margin = (chance - alpha * scenarios) * (1 if leads.chance[x] > alpha else -1)
    spread = math.hypot(sum_first, sum_second)
    return log_cdf(-margin / spread) if spread > 0 else -math.inf if margin >= 0 else 0.0


@kernel
def _take_nearest(distances: Floats) -> tuple[int, float]:
    """Replace the smallest distance by infinity. Returns its index, and the log normal tail probability beyond it."""
    nearest = 0
    for place in range(len(distances)):
        nearest = place if distances[place] < distances[nearest] else nearest
    tail, distances[nearest] = log_cdf(-distances[nearest]), math.inf
    return nearest, tail


@kernel
def best_action(cache: Floats, actions: Actions, leads: LeadStatistics, candidate: int, alpha: float) -> int:
    """The action with the most expected switches for its cost, or −1 if none is expected to cause any."""
    count, alternatives = len(actions.slots), len(leads.chance)
    distances, nearest = np.empty((count, alternatives)), np.full(count, math.inf)
    _fill_distances(cache, actions, leads, candidate, alpha, distances)
    for action in range(count):
        for x in range(alternatives):
            nearest[action] = min(nearest[action], distances[action, x])
    winner, best = -1, -math.inf
    for _ in range(count):
        action, _ = _take_nearest(nearest)
        own, partner = cache[actions.slots[action, 0]], cache[actions.slots[action, 1]]
        score, needed = -math.inf, best + actions.log_cost[action]
        for left in range(alternatives - 1, 0, -1):
            x, ceiling = _take_nearest(distances[action])
            untried = ceiling + math.log(left)
            if untried <= score - 36 or log_add(score, untried) < needed:
                break
            score = log_add(score, _log_switch_chance(own, partner, actions.mixing[action], leads, candidate, alpha, x))
        score -= actions.log_cost[action]
        if score > best or (score == best and action < winner):
            winner, best = action, score
    return winner
