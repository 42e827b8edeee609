"""SimOpt's solvers beside ours, on its own newsvendor model. It needs `simoptlib`."""

from collections.abc import Iterator

import numpy as np
from scipy.integrate import quad

from orchestrator import select_best

BUDGET, REPEATS = 1000, 100
QUANTITIES = np.linspace(0.05, 1, 20).tolist()


def _profit(quantity: float) -> float:
    """The true mean: an item costs 5, sells for 9 and is salvaged for 1, under Burr's demand with c = 2 and k = 20."""
    return 8 * quad(lambda demand: (1 + demand**2) ** -20, 0, quantity)[0] - 4 * quantity


def against_simopt() -> Iterator[str]:
    from mrg32k3a.mrg32k3a import MRG32k3a
    from simopt.experiment.run_solver import run_solver
    from simopt.models.cntnv import CntNV, CntNVMaxProfit
    from simopt.solvers.astrodf import ASTRODF
    from simopt.solvers.neldmd import NelderMead
    from simopt.solvers.randomsearch import RandomSearch

    def simulate(quantity: float, rng: np.random.Generator) -> float:
        model = CntNV({"order_quantity": quantity})
        model.before_replicate([MRG32k3a(tuple(rng.integers(1, 2**31, 6).tolist()))])
        return model.replicate()[0]["profit"]

    chosen = {
        "race, on 20 quantities": [
            select_best(simulate, QUANTITIES, BUDGET, "max", seed, progress=False).selected for seed in range(REPEATS)
        ]
    }
    for solver in (RandomSearch(), NelderMead(), ASTRODF()):
        history, _ = run_solver(solver, CntNVMaxProfit(fixed_factors={"budget": BUDGET}), REPEATS, n_jobs=1)
        chosen[solver.name] = [solution[0] for solution in history.groupby("mrep")["solution"].last()]
    best = _profit((2 ** (1 / 20) - 1) ** 0.5)  # the median demand
    for name, quantities in chosen.items():
        losses = 100 * (1 - np.array(list(map(_profit, quantities))) / best)
        yield f"{name}: {losses.mean():.2f}% ± {losses.std(ddof=1) / np.sqrt(REPEATS):.2f}% of the best profit is lost"
