"""An (s, S) inventory with Poisson demand and backlogging, at the costs of Veinott and Wagner (1965).

Each period, stock at or below s is brought up to S at once, for a fixed cost. Demand follows, and what is left or
owed at the end of the period is charged for.
"""

from functools import cache

import numpy as np

from simulators.arrays import Floats

MEAN_DEMAND, ORDER_COST, HOLDING_COST, BACKLOG_COST = 21, 64, 1, 9
PERIODS = 30
LARGEST_DEMAND = 100  # the chance of more is below 1e-35


def inventory_cost(reorder_at: int, order_up_to: int, rng: np.random.Generator) -> float:
    """The cost per period in one run. It starts in the steady state, so its mean is the long-run cost.

    Args:
        reorder_at: s.
        order_up_to: S, which must be above s.
        rng: The run's random numbers.

    Example:
        >>> inventory_cost(15, 65, np.random.default_rng(0)) > 0
        True
    """
    shares = np.cumsum(_periods_at(order_up_to - reorder_at))
    stock, cost = order_up_to - int(np.searchsorted(shares, rng.random() * shares[-1], "right")), 0
    for demand in rng.poisson(MEAN_DEMAND, PERIODS).tolist():
        stock -= demand
        cost += HOLDING_COST * stock if stock > 0 else -BACKLOG_COST * stock
        if stock <= reorder_at:
            stock, cost = order_up_to, cost + ORDER_COST
    return cost / PERIODS


def mean_inventory_cost(reorder_at: int, order_up_to: int) -> float:
    """The exact long-run cost per period: a cycle's cost over its length (Zheng and Federgruen 1991).

    Args:
        reorder_at: s.
        order_up_to: S, which must be above s.

    Example:
        >>> round(mean_inventory_cost(15, 65), 3)
        50.406
    """
    periods = _periods_at(order_up_to - reorder_at)
    left = np.arange(order_up_to, reorder_at, -1)[:, None] - np.arange(LARGEST_DEMAND + 1)
    costs = np.where(left > 0, HOLDING_COST * left, -BACKLOG_COST * left) @ _demand_chances()
    return float((ORDER_COST + periods @ costs) / periods.sum())


@cache
def _demand_chances() -> Floats:
    return np.cumprod([np.exp(-MEAN_DEMAND), *(MEAN_DEMAND / np.arange(1, LARGEST_DEMAND + 1))])


@cache
def _periods_at(span: int) -> Floats:
    """For each j below `span`, the expected periods of a cycle that begin with j units fewer than S."""
    if span < 1:
        raise ValueError("order_up_to must be above reorder_at")
    chances, periods = _demand_chances(), np.zeros(span)
    for used in range(span):
        earlier = periods[:used][::-1][:LARGEST_DEMAND]
        periods[used] = ((used == 0) + earlier @ chances[1 : len(earlier) + 1]) / (1 - chances[0])
    return periods
