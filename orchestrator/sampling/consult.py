"""Asking a policy or a rule for its decision."""

from typing import Any

from orchestrator.errors import RunError
from orchestrator.user.code.tracebacks import user_traceback
from policies.beliefs.normal import NormalBelief


def is_bundled(part: object) -> bool:
    """Whether a policy or a rule comes with this library, and is not the user's."""
    return type(part).__module__.startswith("policies.")


def consult(part: Any, method: str, belief: NormalBelief, *arguments: Any) -> Any:
    """Call `part.method`. The user's code gets read-only arrays, so that it cannot corrupt the belief unnoticed."""
    if is_bundled(part):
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
