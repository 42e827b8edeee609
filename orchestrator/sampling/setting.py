"""The one place where a problem is shown to a policy. What is not copied here, no policy can see."""

import numpy as np

from orchestrator.sampling.goal import SelectionGoal, bounds_of
from orchestrator.user.alternatives.problem import readable_parameters
from orchestrator.user.formulas import derived_of
from policies.setting import DEFAULT_RAREST, NormalPrior, RiskQuestion, Setting
from simulators.problem import Problem, Simulator, StatedPrior
from simulators.roles import Unstated


def sign_of(problem: Problem) -> float:
    """Policies always maximise, so a problem that minimises has its outputs negated."""
    return SelectionGoal.of(problem).objectives[0].sign


def prior_of(problem: Problem, simulator: Simulator) -> StatedPrior | None:
    """The simulator's prior, which says nothing of an objective that is derived or is a parameter."""
    if simulator.prior is None or not isinstance(problem.objective, str) or problem.objective in problem.output_names:
        return simulator.prior
    return None if problem.objective in (*derived_of(problem), *readable_parameters(problem)) else simulator.prior


def setting_of(
    problem: Problem, simulator: Simulator, replications: int, budget: int, question: RiskQuestion | None = None
) -> Setting:
    prior, signed, goal = prior_of(problem, simulator), None, SelectionGoal.of(problem)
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
