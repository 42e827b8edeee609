"""How this package's kernels are compiled."""

from collections.abc import Callable
from typing import TypeVar

from numba import config, njit

Function = TypeVar("Function", bound=Callable[..., object])

_CACHE_FOLDER = config.CACHE_DIR  # as it is while this package loads, which is when the orchestrator sets it


def _compiled(
    function: Function,
    fastmath: set[str] | bool = False,
    forceinline: bool = False,
    from_python: bool = True,
    refcounts: bool = True,
) -> Function:
    """Compile with every option stated.

    Numba takes an option that is left out from whichever caller compiles the kernel first. The kernel's rounding would
    then depend on what the machine had run before.
    """
    wrappers = {"no_cpython_wrapper": not from_python, "no_cfunc_wrapper": True, "_nrt": refcounts}
    before, config.CACHE_DIR = config.CACHE_DIR, _CACHE_FOLDER
    try:
        return njit(cache=True, error_model="numpy", fastmath=fastmath, forceinline=forceinline, **wrappers)(function)
    finally:
        config.CACHE_DIR = before


def kernel(function: Function) -> Function:
    return _compiled(function)


def internal_kernel(function: Function) -> Function:
    """A kernel that only other kernels may call. It compiles faster, since it need not unpack Python's objects."""
    return _compiled(function, from_python=False)


def no_alloc_kernel(function: Function) -> Function:
    """An `internal_kernel` that allocates no array, so it skips reference counting, which is slow for large tuples."""
    return _compiled(function, from_python=False, refcounts=False)


def inlined_no_alloc(function: Function) -> Function:
    """A `no_alloc_kernel` in an inner loop, where copying its tuples in and out would cost as much as its work."""
    return _compiled(function, forceinline=True, from_python=False, refcounts=False)


def in_place_kernel(function: Function) -> Function:
    """A `no_alloc_kernel` that Python may call too."""
    return _compiled(function, refcounts=False)


def vector_kernel(function: Function) -> Function:
    """A kernel whose sums may be reordered to use vector instructions. Infinities and NaN keep their meaning."""
    return _compiled(function, fastmath={"reassoc", "contract", "nsz"})


def inlined(function: Function) -> Function:
    """A kernel too small to be worth a call."""
    return _compiled(function, forceinline=True)
