"""Pickling an actor's jobs and results, and reading Ray's errors."""

import pickle
import re
from collections.abc import Callable
from typing import Any

from orchestrator.cluster.worker import Failure
from orchestrator.errors import UserError
from orchestrator.user.calling.model_log import without_printing
from orchestrator.user.calling.pickling import dumps
from orchestrator.versions import version


def unpacked(answer: Any) -> Any:
    return without_printing(pickle.loads(answer)) if isinstance(answer, bytes) else answer


def pickled(function: Callable[..., Any], arguments: tuple[Any, ...], by_name: bool = False) -> bytes:
    """Pickle a job here and not in Ray, so that arrays arrive writable and unpickling errors are reported as usual.

    `by_name` uses plain pickle, which is quicker, and is enough for a job that holds none of the user's code.
    """
    try:
        return (pickle.dumps if by_name else dumps)((function, arguments))
    except (TypeError, pickle.PicklingError) as error:
        raise UserError(f"the simulator, the policy or an alternative cannot be sent to a worker: {error}") from None


def check_introduction(host: str, versions: dict[str, str], failure: Failure | None) -> None:
    for package, theirs in versions.items():
        if theirs != version(package):
            raise UserError(
                f"a worker on {host} has {package} {theirs}, and the driver has {version(package)}. "
                "Install one version on both, or results would depend on where they were computed."
            )
    if failure is not None:
        raise UserError(f"your code does not load on {host}. Are its packages installed there?\n{failure.message}")


def cause_of(error: Exception) -> str:
    """Why an actor died, without the first lines of Ray's message, which only say which actor it was."""
    lines = [line for line in str(error).strip().splitlines() if not line.startswith("\t")]
    return " ".join(lines[1:] or lines or [type(error).__name__])[:800]


def is_node_lost(error: Exception) -> bool:
    """Whether an actor failed because its node was lost, preempted or cut off."""
    from ray.exceptions import ActorUnavailableError

    is_gone = re.search(r"its node (has died|was)|node died|node was terminated", str(error), re.IGNORECASE)
    return bool(is_gone or getattr(error, "preempted", False) or isinstance(error, ActorUnavailableError))
