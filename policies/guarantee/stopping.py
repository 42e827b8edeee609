from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from policies.arrays import Flags, Ints
from policies.beliefs.normal import NormalBelief
from policies.guarantee.comparisons import look
from policies.setting import Setting, require

CHECK_GROWTH = 1.02  # a check reads every run, so one-at-a-time policies are checked only when runs grow by this factor


@dataclass(frozen=True)
class Guarantee:
    """Stop once the selection is within the problem's δ of the best, with a guarantee that holds whenever one stops.

    It is the rule by which a study stops (docs/guarantee.md). The metrics `conclusive` and `wrong` measure it.

    Args:
        confidence: One less the chance of concluding for an alternative that is more than δ behind.

    Raises:
        ValueError: If `confidence` is not strictly between 0 and 1.

    Example:
        >>> Guarantee(confidence=0.99)
        Guarantee(confidence=0.99)
    """

    confidence: float = 0.95

    def __post_init__(self) -> None:
        require(0 < self.confidence < 1, "confidence must lie strictly between 0 and 1, such as 0.95")

    def check(self, setting: Setting) -> None:
        """Any problem will do."""

    def stop_with(self, belief: NormalBelief, select: Callable[[NormalBelief], Ints], every_step: bool) -> Flags:
        """Which replications should end now, given how they `select`."""
        assert belief.runs is not None
        looked = belief.memo("guarantee", lambda: np.zeros_like(belief.spent))
        due = belief.spent > (looked if every_step else CHECK_GROWTH * looked)
        if not due.any():
            return due
        looked[due] = belief.spent[due]
        return due & look(belief.runs, belief.setting, select(belief), due).whole["settled"]
