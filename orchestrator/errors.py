"""Failures that reach the user as one message, without a traceback of ours."""

import difflib
from collections.abc import Iterable, Sequence
from typing import Any


class UserError(ValueError):
    """A mistake in the config, the data or the user's code, found before any work starts. Exit status 2."""


class RunError(RuntimeError):
    """Something stopped a run that was under way. Finished work is kept. Exit status 1."""


class SimulatorError(RunError):
    """A call of the user's simulator failed. From `select_best`, `observations` holds (alternative, value) so far."""

    observations: Sequence[tuple[Any, float]] = ()


def unknown(kind: str, name: object, known: Iterable[str]) -> UserError:
    names = sorted(known)
    close = difflib.get_close_matches(str(name).lower(), names, n=1)
    choices = ", ".join(names[:40]) + (", ..." if len(names) > 40 else "")
    hint = f"Did you mean '{close[0]}'?" if close else f"Choose from: {choices}." if names else "There are none."
    return UserError(f"unknown {kind} '{name}'. {hint}")
