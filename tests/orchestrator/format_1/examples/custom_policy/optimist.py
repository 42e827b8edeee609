from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Optimist:
    """Sample the highest upper bound, which widens slowly as observations are spent."""

    boldness: float = 1.0

    def choose(self, belief, rng):
        width = self.boldness * np.sqrt(2 * np.log(belief.spent[:, None] + 2))
        return np.argmax(belief.mean + width * belief.sd, axis=-1)
