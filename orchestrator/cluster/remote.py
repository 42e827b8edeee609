"""Calls to one actor: what is sent, what comes back, and why nothing did."""

import pickle
import re
from collections.abc import Callable
from typing import Any

import cloudpickle

from orchestrator.cluster.worker import Failure
from orchestrator.errors import UserError
from orchestrator.user.calling.model_log import without_printing
from orchestrator.versions import version


def unpacked(answer: Any) -> Any:
    return without_printing(pickle.loads(answer)) if isinstance(answer, bytes) else answer


def pickled(function: Callable[..., Any], arguments: tuple[Any, ...], by_name: bool = False) -> bytes:
    """By us and not by Ray, so that arrays arrive writable and a failure to unpickle is reported like any other.

    `by_name` is quicker, and will do for a job that holds nothing of the user's.
    """
    try:
        return (pickle if by_name else cloudpickle).dumps((function, arguments))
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
    """Ray's first lines only say that an actor died, and which."""
    lines = [line for line in str(error).strip().splitlines() if not line.startswith("\t")]
    return " ".join(lines[1:] or lines or [type(error).__name__])[:800]


def is_node_lost(error: Exception) -> bool:
    """Whether its node was lost, preempted or cut off."""
    from ray.exceptions import ActorUnavailableError

    is_gone = re.search(r"its node (has died|was)|node died|node was terminated", str(error), re.IGNORECASE)
    return bool(is_gone or getattr(error, "preempted", False) or isinstance(error, ActorUnavailableError))
