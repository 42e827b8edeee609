"""Errors in the user's code, shown without our own frames."""

import traceback
from pathlib import Path

from orchestrator.user.code.files import is_ours


def user_traceback(error: BaseException) -> str:
    """The frames of the user's code, without ours."""
    report = traceback.TracebackException.from_exception(error)
    report.stack[:] = [
        frame for frame in report.stack if not is_ours(Path(frame.filename)) and "importlib" not in frame.filename
    ]
    return "".join(report.format()).rstrip()
