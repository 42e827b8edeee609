"""What a call of the user's simulator must give, be it a function or a program."""

from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np


class CallFailed(Exception):
    """Its text continues the sentence "The simulator ..."."""


def finite_number(value: Any) -> float:
    number: Any = value.item() if isinstance(value, np.generic | np.ndarray) and value.size == 1 else value
    is_number = isinstance(number, Real | Decimal)
    if not is_number or number != number or abs(number) > 1e150:  # beyond that, its square overflows
        raise CallFailed(f"returned {repr(value)[:200]}, where a finite number is needed")
    return float(number)
