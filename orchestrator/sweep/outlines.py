"""What a policy's cell and a solver's cell each measure and cost. An outline is made only if the cell can run."""

from orchestrator import limits
from orchestrator.config.parts import check_budget
from orchestrator.config.schema import SweepConfig
from orchestrator.config.solvers import SearchMethod
from orchestrator.errors import RunError, UserError, unknown
from orchestrator.questions.base import GUARANTEE_METRICS
from orchestrator.questions.lookup import metrics_of, question_for
from orchestrator.results.store import DECISION_VERSION, GUARANTEE_VERSION, SEARCH_VERSION
from orchestrator.sampling.method import Method
from orchestrator.sweep.cell import CHUNK_SECONDS, Outline, budgets_of
from orchestrator.sweep.estimate import comparing_time
from orchestrator.sweep.range_problem import RangeProblem
from policies.setting import Setting
from simulators.problem import Problem
from simulators.streams import Streams

CHUNK_NUMBERS = 1e6  # keeps a batch within the processor's caches
SEARCH_METRICS = ("gap", "value")
SEARCH_SECONDS, SEARCH_BYTES = 3e-4, 500  # roughly what a search itself takes for each run


def policy_outline(
    config: SweepConfig, problem_label: str, problem: Problem, label: str, method: Method, setting: Setting
) -> Outline:
    first_stage = check_budget(label, problem_label, method, setting)
    budgets, kept = budgets_of(config, first_stage, setting.budget)
    question = question_for(problem, method.policy)
    metrics = metrics_of(question, method, config.metrics)
    versions = {"decisions": DECISION_VERSION}
    if method.policy.needs_runs or method.conclusion_rule or GUARANTEE_METRICS & set(metrics):
        versions["guarantee"] = GUARANTEE_VERSION
    effort = method.policy.effort(setting)
    seconds = setting.budget * problem.seconds + (setting.budget - first_stage + 1) * effort.seconds
    size = min(CHUNK_SECONDS / seconds, CHUNK_NUMBERS / (effort.numbers + 3 * first_stage))
    # This is left out of the chunks' size, by which stored ones were cut.
    comparing = comparing_time(problem, method, setting, first_stage, len(budgets))
    seconds += comparing.deciding + comparing.scoring
    labels = problem.labels if question.names_alternatives else []
    return Outline("policy", metrics, budgets, kept, versions, size, seconds, comparing.scoring, labels)


def solver_outline(
    config: SweepConfig, problem_label: str, problem: RangeProblem, label: str, method: SearchMethod, budget: int
) -> Outline:
    name = f"{label} on {problem_label}"
    limits.enforce(f"bytes for one replication of {name}", budget * SEARCH_BYTES, limits.REPLICATION_BYTES)
    try:
        first = method.begin(problem.space, Streams(config.seed, "", range(1))).pending
    except RunError as error:
        raise UserError(f"{name}: {error}") from None
    if first is not None and budget < len(first.places):
        raise UserError(
            f"budget {budget} is below the first round of {name}, which takes {len(first.places)} observations."
        )
    for metric in (metric for metric in config.metrics or () if metric not in SEARCH_METRICS):
        raise unknown("metric for solvers", metric, SEARCH_METRICS)
    scored = ["value"] if problem.optimum is None else list(SEARCH_METRICS)
    metrics = [metric for metric in dict.fromkeys(config.metrics or ()) if metric in scored] or scored
    budgets, kept = budgets_of(config, 0, budget)
    budgets = sorted({0, *budgets})  # every curve begins at the start
    scoring = len(budgets) * (1 if problem.truth else problem.reference_runs) * problem.seconds
    seconds = budget * (problem.seconds + SEARCH_SECONDS) + scoring
    return Outline(
        "solver", metrics, budgets, kept, {"search": SEARCH_VERSION}, CHUNK_SECONDS / seconds, seconds, scoring, []
    )
