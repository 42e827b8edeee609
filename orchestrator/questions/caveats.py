"""What a study's guarantee rests on, and what its runs say of the model."""

import math

import numpy as np

from orchestrator.answer.prose import NO_GAIN
from policies.beliefs.runs import Samples
from policies.setting import Setting
from simulators.arrays import Floats

NEVER_VARIED = (
    "No alternative's output ever varied, so no probability can be given. The model may ignore rng, or fix a seed of "
    "its own. If it has no randomness, the means are exact. If it varies only rarely, lower rarest."
)
FEWEST_PAIRED = 10  # shared runs, for an estimate of what the pairing gained
LARGEST_GAIN = 1e6
IN_STEP = 0.5  # a correlation that only a model which shares its numbers has


def assumptions(samples: Samples, selected: int, setting: Setting) -> str:
    """In one sentence."""
    start = "This assumes that repeated runs are independent"
    channels = 1 if setting.aim is None else setting.aim.channels
    if setting.reach if setting.aim is None else not np.isnan(setting.aim.low).any():
        return f"{start}, and that no output can pass the bounds."
    if samples.binary[:channels].all():
        return f"{start}, and that every output is 0 or 1."

    def one_in(runs: int) -> int:
        """The rarest event that so many runs would have shown."""
        seen = -math.expm1(math.log1p(-setting.confidence) / max(runs, 1))
        return max(round(1 / max(seen, setting.rarest)), 2)

    count = samples.count[0].reshape(setting.alternatives, -1)
    own, fewest = one_in(int(count[selected].min())), int(count.max(axis=1).min())
    rivals = f" (1 in {one_in(fewest)} for a rival that had only {fewest} runs)" if one_in(fewest) < own else ""
    return (
        f"{start}, that their averages are roughly normal, and that nothing rarer than 1 run in {own:,} "
        f"decides the answer{rivals}."
    )


def are_lumpy(samples: Samples) -> bool:
    """Whether some system gives one value in most of its runs, but not in all."""
    count, repeats = samples.count[0], samples.repeats[0]
    return bool(samples.binary[0] or np.any((4 * repeats >= count) & (samples.squares[0] > 0)))


def pairing_gain(samples: Samples, selected: int, setting: Setting, row: int = 0) -> float | None:
    """The variance that a difference would have with independent numbers, over that which it has.

    It is taken between the selection and the rival with the most runs, which is the comparison that costs most.
    No gain casts doubt on the model, so it is given only if the runs show that the two are out of step.
    """
    count, scenarios = samples.count[0].copy(), setting.scenarios
    own = selected * scenarios + int(count[selected * scenarios : (selected + 1) * scenarios].argmax())
    count[selected * scenarios : (selected + 1) * scenarios] = 0
    rival = int(np.where(count == count.max(), samples.mean[0], -np.inf).argmax())
    shared = min(samples.count[0, own], count[rival])
    if shared < FEWEST_PAIRED:
        return None
    first, second = (samples.pool[samples.start[row, x] :][:shared] for x in (own, rival))
    if not first.var() or not second.var():
        return None
    apart = float(first.var() + second.var())
    gain = apart / max(float((first - second).var()), apart / LARGEST_GAIN)
    return gain if gain >= NO_GAIN or _are_out_of_step(first, second) else None


def _are_out_of_step(first: Floats, second: Floats) -> bool:
    """Fisher's one-sided 95% test that their correlation is below `IN_STEP`."""
    return bool(np.corrcoef(first, second)[0, 1] < math.tanh(math.atanh(IN_STEP) - 1.645 / math.sqrt(len(first) - 3)))
