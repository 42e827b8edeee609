"""Asking a policy or a rule for its decision."""

from typing import Any

from orchestrator.errors import RunError
from orchestrator.user.code.tracebacks import user_traceback
from policies.beliefs.normal import NormalBelief


def consult(part: Any, method: str, belief: NormalBelief, *arguments: Any) -> Any:
    """A user's own gets read-only arrays, since `score = belief.mean; score += ...` would spoil the run in silence."""
    if type(part).__module__.startswith("policies."):
        return getattr(part, method)(belief, *arguments)
    arrays = (belief.mean, belief.variance, belief.noise, belief.count, belief.spent)
    for array in arrays:
        array.flags.writeable = False
    try:
        return getattr(part, method)(belief, *arguments)
    except Exception as error:
        name = getattr(part, "name", type(part).__name__)
        hint = "\nThe belief's arrays must not be changed: work on a copy." if "read-only" in str(error) else ""
        raise RunError(f"{name}.{method} raised an error:\n{user_traceback(error)}{hint}") from error
    finally:
        for array in arrays:
            array.flags.writeable = True
