"""The one place where a problem is shown to a policy. What is not copied here, no policy can see."""

import numpy as np

from policies.setting import NormalPrior, RiskQuestion, Setting
from simulators.problem import Problem, Simulator


def sign_of(problem: Problem) -> float:
    """Policies always maximise, so a problem that minimises has its outputs negated."""
    return 1.0 if problem.goal == "max" else -1.0


def bounds_of(problem: Problem, output: str | None) -> tuple[float, float] | None:
    """Those of an output. None names the only one."""
    if not isinstance(problem.bounds, dict):
        return problem.bounds if output in (None, problem.objective) else None
    return next(iter(problem.bounds.values()), None) if output is None else problem.bounds.get(output)


def setting_of(
    problem: Problem, simulator: Simulator, replications: int, budget: int, question: RiskQuestion | None = None
) -> Setting:
    prior, signed = simulator.prior, None
    if prior is not None:
        signed = NormalPrior(sign_of(problem) * prior.mean, prior.variance, prior.noise, prior.correlation)
    return Setting(
        replications=replications,
        alternatives=problem.alternative_count,
        scenarios=problem.scenario_count,
        budget=budget,
        first_stage=problem.first_stage,
        prior=signed,
        coordinates=problem.coordinates,
        costs=None if problem.costs is None else np.array(problem.costs, float),
        discount=problem.discount,
        delta=problem.delta,
        inputs=simulator.inputs,
        question=question,
        paired=problem.common_random_numbers,
        rarest=problem.rarest,
        reach=bounds[1] - bounds[0] if (bounds := bounds_of(problem, problem.objective)) else None,
        baseline=None if problem.baseline is None else problem.labels.index(problem.baseline),
    )
