"""The problem of a study that is run by hand, and the driver for it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from orchestrator import limits
from orchestrator.ask_tell.saved import Options, SavedStudy
from orchestrator.config.build import one
from orchestrator.config.catalogue import Catalogue
from orchestrator.config.checking import checked
from orchestrator.config.goal import check_goal, spelled_out
from orchestrator.config.schema import StudyConfig, read_config
from orchestrator.data.sizes import bounded, is_collection
from orchestrator.questions.lookup import questions_of
from orchestrator.study.driver import Driver
from orchestrator.study.plan import checked_stage, method_for
from orchestrator.study.stage import Stage
from orchestrator.user.alternatives.listing import Alternatives
from orchestrator.user.alternatives.problem import BARE_VALUE, ListedProblem
from orchestrator.user.expression import TRUTHS
from orchestrator.user.formulas import RunFunction, parsed, sources
from orchestrator.user.identity.formulas import digest_of
from policies.arrays import Floats, Ints
from policies.setting import Hindsight
from simulators.problem import Derived, Simulator
from simulators.roles import DefaultGoal
from simulators.streams import Streams


class _Experimenter(Simulator):
    """Stands for the person who runs the experiments. A stage reads only its prior, and it has none."""

    def sample(self, systems: Ints, visits: Ints) -> Floats:
        raise NotImplementedError

    def truth(self) -> Floats:
        raise NotImplementedError


@dataclass(frozen=True, kw_only=True)
class Experiments(ListedProblem):
    """Alternatives whose runs the user makes."""

    def simulator(self, streams: Streams) -> Simulator:
        return _Experimenter()


def driver_for(
    alternatives: Alternatives, policy: Any, keys: dict[str, Any], saved: SavedStudy | None
) -> tuple[Driver, Any, Options]:
    """From the keywords of `Study`, checked. It also gives the policy and the options as they are to be saved.

    The budget of a `saved` study need not cover the first stage, since alternatives can be added at any time.
    """
    run = {name: keys[name] for name in ("seed", "budget", "confidence")}
    own = {"deltas": None, **spelled_out({name: value for name, value in keys.items() if name not in run})}
    own["baseline"] = None if own["baseline"] is None else alternatives.label_of(own["baseline"])
    problem = one("", Experiments, {"alternatives": alternatives, **own})
    check_goal(problem)
    config = read_config(StudyConfig, {"problem": None, "policy": policy, **run})
    options = Options(**{key: getattr(config, key) for key in run}, **{key: getattr(problem, key) for key in own})
    options = replace(options, goal=None) if isinstance(problem.goal, DefaultGoal) else options

    (question,), budget = questions_of(problem), config.budget or limits.BUDGET
    default = question.default_policy(config)
    method = method_for(question, question.allowance(config), default, budget, Catalogue()).value
    enough = budget if saved is None else max(budget, len(alternatives) * (method.first_stage or problem.first_stage))
    stage = checked_stage(
        Stage(question, method, enough, 1.0, Streams(config.seed, "study", range(1))), "policy", config
    )
    # Without common numbers nothing ties a run to its place in the order, so the order is given no weight.
    stage = replace(stage, budget=budget, in_order=problem.common_random_numbers)
    formulas = digest_of(question.goal.outputs, options.derived or {})
    first_formulas = saved.options.first_formulas if saved and saved.observations else formulas
    options = replace(options, first_formulas=first_formulas)
    if saved is not None and first_formulas != formulas:
        first = saved.observations[0][1]
        outputs = (len(first) if isinstance(first, Mapping) else 1) + len(options.derived or ())
        stage = replace(stage, hindsight=Hindsight(stage.systems, outputs))
    return Driver(stage, config), default if policy is None else policy, options


def columns_read(keys: dict[str, Any], alternatives: Alternatives | None) -> tuple[list[str], set[str]]:
    """The names that a study with these keywords reads in a table of runs, and those that the table may lack.

    A value of the wrong kind is passed over here, and refused when the study is made.
    """
    objective, derived = keys.get("objective"), keys.get("derived")
    given: dict[str, Any] = {"objective": [objective] if isinstance(objective, str) else objective}
    given["constraints"] = keys.get("constraints")
    named = [bounded(key, own, limits.TABLE_COLUMNS) for key, own in given.items() if is_collection(own)]
    formulas = parsed(checked("derived", Derived | None, derived) or {})
    needed = sources((name for own in named for name in own), formulas)
    optional = {BARE_VALUE, *TRUTHS, *(alternatives.parameters if alternatives else ())}
    for own in formulas.values():
        optional.update(name for name in own.names if name not in needed or isinstance(own, RunFunction))
    return needed, optional
