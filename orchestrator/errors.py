"""Failures that reach the user as one message, without a traceback of ours."""

import difflib
from collections.abc import Iterable, Sequence
from typing import Any


class UserError(ValueError):
    """A mistake in the config, the data or the user's code, whose message names the cause. Exit status 2.

    It is a ValueError, and is nearly always raised before any work starts.

    Example:
        >>> from orchestrator import Study
        >>> try:
        ...     Study([])
        ... except UserError as error:
        ...     print(error)
        there are no alternatives
    """


class RunError(RuntimeError):
    """Something stopped a run that was under way. Finished work is kept. Exit status 1."""


class SimulatorError(RunError):
    """A call of the user's simulator failed. The message gives its alternative, its seed and your traceback.

    Attributes:
        observations: From `select_best`, a pair of alternative and value for each call that had finished.
        result: From `select_best`, the `Result` of those calls, or None if there were none.

    Example:
        >>> from orchestrator import select_best
        >>> try:
        ...     select_best(lambda x, rng: 1 / x, [2, 0], budget=20)
        ... except SimulatorError as error:
        ...     print(error.observations)
        [(2, 0.5)]
    """

    observations: Sequence[tuple[Any, Any]] = ()
    result: Any = None


def unknown(kind: str, name: object, known: Iterable[str]) -> UserError:
    names = sorted(known)
    close = difflib.get_close_matches(str(name).lower(), names, n=1)
    choices = ", ".join(names[:40]) + (", ..." if len(names) > 40 else "")
    hint = f"Did you mean '{close[0]}'?" if close else f"Choose from: {choices}." if names else "There are none."
    return UserError(f"unknown {kind} '{name}'. {hint}")
