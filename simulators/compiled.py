"""How this package's kernels are compiled."""

from collections.abc import Callable
from typing import TypeVar

from numba import njit

Function = TypeVar("Function", bound=Callable[..., object])


def kernel(function: Function) -> Function:
    return njit(cache=True, error_model="numpy")(function)


def inlined(function: Function) -> Function:
    """A kernel too small to be worth a call: generator state must stay in registers."""
    return njit(cache=True, error_model="numpy", forceinline=True)(function)
