"""How this package's kernels are compiled."""

from collections.abc import Callable
from typing import TypeVar

from numba import config, njit

Function = TypeVar("Function", bound=Callable[..., object])

_CACHE_FOLDER = config.CACHE_DIR  # as it is while this package loads, which is when the orchestrator sets it


def _compiled(function: Function, **options: bool) -> Function:
    before, config.CACHE_DIR = config.CACHE_DIR, _CACHE_FOLDER
    try:
        return njit(cache=True, error_model="numpy", **options)(function)
    finally:
        config.CACHE_DIR = before


def kernel(function: Function) -> Function:
    return _compiled(function)


def inlined(function: Function) -> Function:
    """A kernel too small to be worth a call: generator state must stay in registers."""
    return _compiled(function, forceinline=True)
