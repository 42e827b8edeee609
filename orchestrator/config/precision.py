"""Reading the key `precision`, and the combinations with it that are refused."""

import math

from orchestrator.errors import UserError
from orchestrator.sampling.goal import SelectionGoal
from simulators.problem import Problem
from simulators.roles import roles_of


def precision_of(problem: Problem) -> tuple[float, bool] | None:
    """The half width that is asked for, if any, and whether it is a share of the mean.

    Raises UserError if it is no half width, or if the problem asks for something to be chosen too.
    """
    # A subclass may use the name for something else, and its field then declares no role.
    if "precision" not in roles_of(type(problem)) or problem.precision is None:
        return None
    text = str(problem.precision).strip()
    try:
        number = float(text.removesuffix("%"))
    except ValueError:
        number = math.nan
    if not 0 < number < math.inf:
        raise UserError(
            f"precision must be a half width above 0, such as 0.5, or a share of the mean, such as 5%, not {text!r:.60}"
        )
    if not SelectionGoal.of(problem).is_plain:
        raise UserError(
            "precision estimates the means of one output and chooses nothing, so it cannot go with constraints, top or "
            "a front. Ask one question, and then the other with the same output folder, which reuses the runs."
        )
    return (number / 100, True) if text.endswith("%") else (number, False)
