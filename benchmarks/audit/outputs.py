"""Kinds of output with known means. Lower is better, and each is a function of a normal and a uniform number."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, stdtrit

KINDS = (
    "normal",
    "binary",
    "rare binary",
    "counts",
    "skewed up",
    "skewed down",
    "lognormal",
    "heavy",
    "penalty",
    "drowned penalty",
    "prize",
    "seldom differing",
    "constant",
    "on the limit",
)
UNBOUNDED = ("counts", "lognormal", "heavy")
TIGHTLY_PAIRED = ("drowned penalty", "seldom differing")  # common numbers give all the very same noise
# The mean of the good alternatives, and a difference in means that takes some dozens of runs to show.
SCALES = {"binary": (0.3, 0.4), "rare binary": (0.0005, 0.025), "counts": (1.0, 1.5), "on the limit": (0.0, 1.0)}


@dataclass(frozen=True)
class Output:
    """`means` and `is_good` are by system. The good ones are those that this output should favour."""

    kind: str
    means: np.ndarray
    is_good: np.ndarray
    rate: float  # of the rare event, where there is one
    size: float  # how far that moves the mean
    bounded: bool

    def of(self, system, normal, uniform):
        """Any of the three may be an array."""
        mean, is_good = self.means[system], self.is_good[system]
        noise = (ndtr(normal) - 0.5) * 12**0.5 if self.bounded else normal
        event = (uniform < self.rate) / self.rate  # its mean is 1
        match self.kind:
            case "normal":
                return mean + noise
            case "binary" | "rare binary":
                return (uniform < mean) * 1.0
            case "counts":
                return np.floor(np.log(uniform) / np.log(mean / (1 + mean)))
            case "skewed up" | "skewed down":
                tail = 5 * uniform**9 - 0.5 if self.bounded else -np.log(uniform) - 1
                # Only one side is skewed, or the two tails would cancel in a difference.
                if self.kind == "skewed up":
                    return mean + np.where(is_good, 0.3 * noise, tail)
                return mean + np.where(is_good, -tail, 0.3 * noise)
            case "lognormal":
                return (mean + 1) * np.exp(normal - 0.5) - 1
            case "heavy":
                return mean + stdtrit(3, uniform) / 3**0.5
            case "penalty":
                return mean + 0.3 * noise + ~is_good * self.size * (event - 1)
            case "drowned penalty":  # no larger than the noise, so that it shows only in paired differences
                return mean + self.size * (4 * noise + ~is_good * (event - 1) / 2)
            case "prize":
                return mean + 0.3 * noise - is_good * self.size * (event - 1)
            case "seldom differing":
                return self.size * noise + mean * event
            case "on the limit":
                return mean * event
        return mean + 0 * noise

    def bounds(self) -> list[float]:
        systems, normal, uniform = np.ix_(np.arange(len(self.means)), [-40.0, 40.0], [0.0, 1.0])
        values = self.of(systems, normal, uniform)
        return [float(values.min()) - 1e-9, float(values.max()) + 1e-9] if np.ptp(values) else [-9.0, 9.0]
