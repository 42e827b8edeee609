"""The one place where a problem is shown to a policy. What is not copied here, no policy can see."""

import numpy as np

from orchestrator.sampling.goal import SelectionGoal, bounds_of
from policies.setting import DEFAULT_RAREST, NormalPrior, RiskQuestion, Setting
from simulators.problem import Problem, Simulator
from simulators.roles import Unstated


def sign_of(problem: Problem) -> float:
    """Policies always maximise, so a problem that minimises has its outputs negated."""
    return SelectionGoal.of(problem).objectives[0].sign


def setting_of(
    problem: Problem, simulator: Simulator, replications: int, budget: int, question: RiskQuestion | None = None
) -> Setting:
    prior, signed, goal = simulator.prior, None, SelectionGoal.of(problem)
    if prior is not None and goal.is_plain:
        mean = sign_of(problem) * prior.mean
        signed = NormalPrior(mean, prior.variance, prior.noise, prior.correlation, prior.features, prior.links)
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
        delta=goal.objectives[0].slack,
        inputs=simulator.inputs,
        question=question,
        paired=problem.common_random_numbers,
        rarest=problem.rarest or DEFAULT_RAREST,
        floor_for_all=not isinstance(problem.rarest, Unstated | None),
        output_range=bounds[1] - bounds[0] if (bounds := bounds_of(problem, goal.objectives[0].output)) else None,
        baseline=None if problem.baseline is None else problem.labels.index(problem.baseline),
        goal=goal.arrays(problem),
        grid=problem.parameter_places(),
    )
