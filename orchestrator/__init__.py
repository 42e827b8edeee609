"""Distributed ranking and selection: find the best alternative when simulation is noisy and costly."""

import importlib
from typing import TYPE_CHECKING, Any

from orchestrator.bootstrap import load_siblings
from orchestrator.errors import SimulatorError, UserError

if TYPE_CHECKING:
    from orchestrator.answer.result import Result
    from orchestrator.api import run_sweep, search, select_best
    from orchestrator.ask_tell.compare import compare
    from orchestrator.ask_tell.study import Study

__all__ = ["Result", "SimulatorError", "Study", "UserError", "compare", "run_sweep", "search", "select_best"]

# Imported when first used, so that a worker loads only what its jobs need.
_HOMES = {
    "Result": "answer.result",
    "Study": "ask_tell.study",
    "compare": "ask_tell.compare",
    "run_sweep": "api",
    "search": "api",
    "select_best": "api",
}

load_siblings()


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'orchestrator' has no attribute '{name}'")
    return getattr(importlib.import_module(f"orchestrator.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
