"""What a conclusion must meet, as numbers for kernels."""

import math
from typing import NamedTuple

import numpy as np

from policies.setting import Setting


class Terms(NamedTuple):
    """The same for every replication of a batch."""

    scenarios: int
    paired: bool
    delta: float
    tests: float  # among which the error is shared
    threshold: float  # the log evidence that each must reach
    reach: float  # the width of the declared bounds, or 0
    rarest: float  # 0 if bounds make it needless
    fewest: int  # runs of each of the selection's systems
    alike_after: int  # shared runs with equal outputs, after which two alternatives are taken to be the same

    @classmethod
    def of(cls, setting: Setting) -> "Terms":
        error, tests = 1 - setting.confidence, max(setting.alternatives - 1, 1) * setting.scenarios
        # An event of share `rarest` stays unseen in this many runs with a chance of at most `error`.
        enough = math.ceil(math.log(error) / math.log1p(-setting.rarest))
        needless = bool(setting.reach) or setting.alternatives == 1
        if setting.aim is not None:
            tests, needless = setting.aim.tests(setting.alternatives), not np.isnan(setting.aim.low).any()
        return cls(
            scenarios=setting.scenarios,
            paired=setting.paired,
            delta=float(setting.delta),
            tests=float(tests),
            threshold=math.log(tests / error),
            reach=float(setting.reach or 0),
            rarest=0.0 if needless else float(setting.rarest),
            fewest=1 if needless else enough,
            alike_after=2 * enough,
        )
