"""Random bits for kernels: Philox4x64-10 (Salmon et al. 2011) turns an address into a xoshiro256++ state.

States are passed and returned by value, so a draw reads `state, x = uniform(state)`.
"""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from simulators.compiled import inlined

U64 = np.uint64
State = tuple[U64, U64, U64, U64]
# Two words of key, the stream, the batch's first replication, and 1 if the system counts or 0 for common numbers.
Address = NDArray[np.uint64]


@intrinsic
def _high_product(typing_context: Any, left: Any, right: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word = arguments[0].type
        wide = type(word)(128)
        product = builder.mul(builder.zext(arguments[0], wide), builder.zext(arguments[1], wide))
        return builder.trunc(builder.lshr(product, wide(64)), word)

    return types.uint64(types.uint64, types.uint64), generate


@inlined
def state_at(address: Address, row: int, system: int, visit: int) -> State:
    """The generator of one observation. `row` counts replications from the start of the batch."""
    return _philox(address, row, U64(system) * address[4], visit)


@inlined
def source_at(address: Address, row: int, source: int, visit: int) -> State:
    """The generator of one source of randomness, under common numbers. The source takes the system's place."""
    return _philox(address, row, U64(source), visit)


@inlined
def _philox(address: Address, row: int, place: U64, visit: int) -> State:
    key0, key1 = address[0], address[1]
    c0, c1, c2, c3 = U64(visit), place, address[3] + U64(row), address[2]
    first, second = U64(0xD2E7470EE14C6C93), U64(0xCA5A826395121157)
    for _ in range(10):
        c0, c1, c2, c3 = (
            _high_product(second, c2) ^ c1 ^ key0,
            second * c2,
            _high_product(first, c0) ^ c3 ^ key1,
            first * c0,
        )
        key0 += U64(0x9E3779B97F4A7C15)
        key1 += U64(0xBB67AE8584CAA73B)
    return c0, c1, c2, c3


@inlined
def _rotated(word: U64, places: int) -> U64:
    return (word << U64(places)) | (word >> U64(64 - places))


@inlined
def bits(state: State) -> tuple[State, U64]:
    """64 random bits (Blackman and Vigna 2021)."""
    a, b, c, d = state
    word = _rotated(a + d, 23) + a
    c ^= a
    d ^= b
    return (a ^ d, b ^ c, c ^ (b << U64(17)), _rotated(d, 45)), word


@inlined
def fraction(word: U64) -> float:
    """The top 53 bits of a word as a number in [0, 1)."""
    return float(np.int64(word >> U64(11))) * 2.0**-53


@inlined
def uniform(state: State) -> tuple[State, float]:
    state, word = bits(state)
    return state, fraction(word)
