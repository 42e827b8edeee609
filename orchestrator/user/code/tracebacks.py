"""Errors in the user's code, shown without our own frames."""

import inspect
import traceback
from pathlib import Path
from typing import Any

from orchestrator.user.code.files import is_ours


def user_traceback(error: BaseException) -> str:
    """The frames of the user's code, without ours."""
    report = traceback.TracebackException.from_exception(error)
    report.stack[:] = [
        frame for frame in report.stack if not is_ours(Path(frame.filename)) and "importlib" not in frame.filename
    ]
    return "".join(report.format()).rstrip()


def place_of(function: Any, at_its_end: bool) -> str:
    """A line for a message, which says where the function begins or ends. Empty if that is not known."""
    code = getattr(inspect.unwrap(getattr(function, "func", function)), "__code__", None)
    if code is None:
        return ""
    line = max(line for _, _, line in code.co_lines() if line) if at_its_end else code.co_firstlineno
    return f'\nSee File "{code.co_filename}", line {line}, in {code.co_name}'
