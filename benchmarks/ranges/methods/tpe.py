"""Optuna's TPE at its defaults, which are multivariate. Every trial is the mean of the same ten seeds."""

from typing import Any

import numpy as np

from benchmarks.ranges.problem import BUDGET, Point, Problem, draw_seeds

RUNS = 10


def solve(problem: Problem, seed: int) -> Point:
    import optuna

    seeds = draw_seeds(np.random.default_rng(seed), RUNS)

    def objective(trial: optuna.Trial) -> float:
        point = {name: _suggest(trial, name, given) for name, given in problem.ranges.items()}
        loss, excess = problem.loss_and_excess(point, seeds)
        if problem.limit is not None:
            trial.set_constraint("risk", excess)
        return loss

    optuna.logging.set_verbosity(optuna.logging.WARNING)
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed))
    study.enqueue_trial(problem.start)
    study.optimize(objective, n_trials=BUDGET // RUNS)
    return study.best_params


def _suggest(trial: Any, name: str, given: Any) -> Any:
    if isinstance(given, list):
        return trial.suggest_categorical(name, given)
    if isinstance(given, range):
        return trial.suggest_int(name, given[0], given[-1])
    return trial.suggest_float(name, **given) if isinstance(given, dict) else trial.suggest_float(name, *given)
