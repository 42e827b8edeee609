"""How this package's kernels are compiled."""

from collections.abc import Callable
from typing import TypeVar

from numba import njit

Function = TypeVar("Function", bound=Callable[..., object])


def kernel(function: Function) -> Function:
    return njit(cache=True, error_model="numpy")(function)


def vector_kernel(function: Function) -> Function:
    """A kernel whose sums may be reordered to use vector instructions. Infinities and NaN keep their meaning."""
    return njit(cache=True, error_model="numpy", fastmath={"reassoc", "contract", "nsz"})(function)


def inlined(function: Function) -> Function:
    """A kernel too small to be worth a call."""
    return njit(cache=True, error_model="numpy", forceinline=True)(function)
