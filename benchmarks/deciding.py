"""Policies through the real chunk runner, with metrics, against a peer and against textbook NumPy."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.stats import norm

from benchmarks.driving import plan, run_cell
from benchmarks.measure import ratio, require_same_mean, timed
from orchestrator.sweep.chunk import run_chunk
from simulators.streams import Streams

MEANS = np.linspace(0, 0.9, 10)


def ours(*overrides: str) -> tuple[float, Any, Any]:
    """Seconds for an observation, the final opportunity costs, and the cell."""
    (cell,) = plan("+sweep=robust", "quartiles_at=[]", *overrides).cells
    run_chunk(cell.experiment, range(2))
    seconds, scores = timed(lambda: run_cell(cell), 3)
    return seconds / cell.record.replications / cell.record.budgets[-1], scores["oc"][-1], cell


def ocba() -> Iterator[str]:
    from sim_tools.ovs.fixed_budget import OCBA
    from sim_tools.ovs.toy_models import BanditCasino, GaussianBandit

    means = 10 + MEANS  # the peer's running variance is wrong for negative outputs
    fast, losses, _ = ours(
        "policies=ocba",
        "problems=fixed_gaussian",
        f"problems.fixed_gaussian.means={means.tolist()}",
        "budget=1000",
        "replications=4000",
    )

    def peer() -> list[float]:
        found = []
        for _ in range(40):
            casino = BanditCasino([GaussianBandit(mean, 1.0) for mean in means])
            found.append(means.max() - means[OCBA(casino, len(means), budget=1000, delta=1, n_0=5, obj="max").solve()])
        return found

    slow, theirs = timed(peer, 3)
    require_same_mean(losses, np.append(theirs, 0.1))  # one wrong answer more, since 40 right ones have no variance
    yield ratio("OCBA, 10 alternatives, against sim-tools", fast, slow / 40_000, 500, "an observation")


def f(z: Any) -> Any:
    return z * norm.cdf(z) + norm.pdf(z)


def kg() -> Iterator[str]:
    rows, size, budget = 1000, 100, 300
    options = ("problems.gaussian.alternatives=100", "problems.gaussian.prior_mean={low:-1,high:1}", f"budget={budget}")
    fast, losses, _ = ours("policies=kg", "problems=gaussian", "replications=4000", *options)

    def textbook() -> Any:
        rng, at = np.random.default_rng(0), np.arange(rows)
        mean, variance = rng.uniform(-1, 1, (rows, size)), np.ones((rows, size))
        truth = rng.normal(mean)
        for _ in range(budget):
            second, best = np.hsplit(np.partition(mean, -2)[:, -2:], 2)
            spread = variance / np.sqrt(variance + 1)
            x = at, np.argmax(spread * f(-np.abs(mean - np.where(mean == best, second, best)) / spread), axis=1)
            variance[x] /= variance[x] + 1
            mean[x] += variance[x] * (rng.normal(truth[x]) - mean[x])
        return truth.max(axis=1) - truth[at, mean.argmax(axis=1)]

    slow, theirs = timed(textbook, 2)
    require_same_mean(losses, theirs)
    yield ratio("KG, 100 alternatives, against vectorised NumPy", fast, slow / rows / budget, 10, "a decision")


def _h(heights: Any, slopes: Any) -> float:
    """Algorithm 1 of Frazier, Powell and Dayanik (2009)."""
    order = np.lexsort((heights, slopes))
    keep = np.append(np.diff(slopes[order]) > 0, True)
    a, b = heights[order][keep], slopes[order][keep]
    lines, corners = [0], [-np.inf]
    for i in range(1, len(a)):
        while (corner := (a[lines[-1]] - a[i]) / (b[i] - b[lines[-1]])) <= corners[-1] and len(lines) > 1:
            lines.pop()
            corners.pop()
        lines.append(i)
        corners.append(corner)
    return float(np.sum(np.diff(b[lines]) * f(-np.minimum(np.abs(corners[1:]), 40))))


def mkg() -> Iterator[str]:
    rows, budget = 8, 30
    fast, _, _ = ours("policies=mkg", "replications=2000")
    _, losses, cell = ours("policies=mkg", f"replications={rows}", f"budget={budget}")
    simulator = cell.experiment.problem.simulator(Streams(0, cell.experiment.stream_name, range(rows)))

    def textbook(row: int) -> float:
        mean, visits = simulator.prior.mean[row].reshape(10, 10).copy(), np.zeros(100, int)
        covariance = np.tile(100 * simulator.prior.correlation, (10, 1, 1))
        for _ in range(budget):
            steps = covariance / np.sqrt(np.einsum("ijj->ij", covariance) + 1)[..., None]
            i, j = divmod(x := int(np.argmax([_h(mean[i], steps[i, j]) for i, j in np.ndindex(10, 10)])), 10)
            value = simulator.sample(np.full((rows, 1), x), np.full((rows, 1), visits[x]))[row, 0]
            visits[x] += 1
            mean[i] += steps[i, j] * (value - mean[i, j]) / np.sqrt(covariance[i, j, j] + 1)
            covariance[i] -= np.outer(steps[i, j], steps[i, j])
        worst = simulator.truth()[row].reshape(10, 10).max(axis=1)
        return worst[mean.max(axis=1).argmin()] - worst.min()

    with np.errstate(over="ignore"):
        slow, theirs = timed(lambda: [textbook(row) for row in range(rows)])
    np.testing.assert_allclose(losses, theirs)  # on the same observations, the same selections
    yield ratio("MKG, 10×10, against NumPy", fast, slow / rows / budget, 200, "a decision")


def in_flight() -> Iterator[str]:
    options = ("policies=kg", "policies.kg.in_flight=[1,4,16,64]", "problems=monotone", "problems.monotone.delta=0.15")
    for cell in plan("+sweep=robust", *options, "budget=300", "replications=4000").cells:
        pcs = run_cell(cell)["pcs"][-1]
        yield f"{cell.record.name}: PCS {pcs.mean():.3f} ± {pcs.std() / np.sqrt(len(pcs)):.3f}"
