"""What a study's guarantee rests on, and what its runs say of the model."""

import math

import numpy as np

from orchestrator.answer.phrases import rounded_up
from orchestrator.answer.prose import NO_GAIN
from orchestrator.answer.result import Result
from orchestrator.console import counted
from orchestrator.sampling.goal import SelectionGoal
from policies.beliefs.runs import Samples
from policies.guarantee.case import LIMIT
from policies.guarantee.claims import STALLED
from policies.guarantee.comparisons import Comparisons
from policies.guarantee.parameters import TestParameters, goal_of
from policies.setting import Setting
from simulators.arrays import Floats

NEVER_VARIED = (
    "No alternative's output ever varied, so no probability can be given. The model may ignore rng, or fix a seed of "
    "its own. If it has no randomness, the means are exact. If it varies only rarely, lower rarest."
)
NORMAL = "This assumes that repeated runs are independent, and that each is normal: no rare event was looked for."
MOST_NOTES = 3  # notes of each kind
FEWEST_PAIRED = 10  # shared runs, for an estimate of what the pairing gained
LARGEST_GAIN = 1e6
IN_STEP = 0.5  # a correlation this high shows that common random numbers are working


def assumptions(samples: Samples, comparisons: Comparisons, setting: Setting, has_bounds: bool) -> str:
    """State in one sentence what the guarantee assumes. `has_bounds` says whether the user declared any."""
    start, test = "This assumes that repeated runs are independent", TestParameters.of(setting)
    is_noisy = ~goal_of(setting).is_exact
    if not is_noisy.any():
        return "This follows from the alternatives' parameters alone."
    if not test.needs_floor:
        return f"{start}, and that no output can pass the bounds." if has_bounds else f"{start}."
    if samples.binary[is_noisy].all():
        return f"{start}, and that every output is 0 or 1."
    seen = _rarest_seen(int(samples.count[0, comparisons.systems["needs_floor"][0]].min()), test, setting.confidence)
    return (
        f"{start}, that their averages are roughly normal, and that nothing rarer than 1 run in "
        f"{max(round(1 / max(seen, setting.rarest)), 2):,} decides the answer."
    )


def _rarest_seen(runs: int, test: TestParameters, confidence: float) -> float:
    """The probability of the rarest event that this many runs would have shown, in whichever system it occurs."""
    return -math.expm1(math.log((1 - confidence) / test.places) / max(runs, 1))


def notes(result: Result, comparisons: Comparisons, samples: Samples, setting: Setting, labels: list[str]) -> list[str]:
    """What the runs leave open, beyond what the confidence says."""
    found = _windfall(result, comparisons, samples, setting) + on_limits(result, samples, setting, labels)
    if setting.hindsight is not None:
        changed = "question" if setting.hindsight.outputs else "list of alternatives, or a file of one,"
        found.append(
            f"The {changed} changed after a look at these runs. The guarantee allows for that, so it asks more."
        )
    return found + _ties(result.sought, comparisons, labels) if result.sought else found


def _windfall(result: Result, comparisons: Comparisons, samples: Samples, setting: Setting) -> list[str]:
    test, alternatives = TestParameters.of(setting), comparisons.alternatives[0]
    runs = samples.count[0, alternatives["worst"][~alternatives["is_chosen"] & (alternatives["weakest"] < math.inf)]]
    # The level that is stated may be above the target, and then asks for more runs.
    error = 1 - max(setting.confidence, result.confidence or 0)
    short = runs[test.lone_places * (1 - test.rarest) ** runs > error * (1 + 1e-6)]
    has_left_out = comparisons.whole["has_floor"][0] or result.conclusive
    if not (test.needs_floor and has_left_out and len(short)):
        return []
    fewest = f"{'only' if short.min() == short.max() else 'as few as'} {counted(int(short.min()), 'run')}"
    return [
        f"A rare windfall was not ruled out for {counted(len(short), 'rival')} with {fewest}: give "
        f"rarest={setting.rarest:g} to look for one in every alternative."
    ]


def on_limits(result: Result, samples: Samples, setting: Setting, labels: list[str]) -> list[str]:
    """Notes on constraints whose runs all equal the limit, since those cannot show that the mean meets it."""
    if setting.goal is None or result.sought is None:
        return []
    found, goal = [], setting.goal
    for label in result.chosen:
        x = labels.index(label)
        if result.alternatives[x].feasibility == "feasible":
            continue
        for channel in range(goal.objectives, goal.channels):
            is_on_limit = samples.low[channel, x] == samples.high[channel, x] == goal.limit[channel]
            if is_on_limit and not goal.slack[channel] and not goal.is_exact[channel]:
                runs, name = int(samples.count[0, x]), result.sought.channels[channel].output
                share = rounded_up(_rarest_seen(runs, TestParameters.of(setting), setting.confidence))
                found.append(
                    f"For {label}, {name} beyond its limit was never seen in {counted(runs, 'run')}, so its chance is "
                    f"under about {share}. No number of runs can show that it is 0: give {name} a tolerance."
                )
    return found[:MOST_NOTES]


def _ties(goal: SelectionGoal, comparisons: Comparisons, labels: list[str]) -> list[str]:
    hardest, names = comparisons.systems[0], [channel.output for channel in goal.channels]
    stalled = hardest[(hardest["state"] == STALLED) & (hardest["second"] != LIMIT)]
    ties = {(*sorted((first, second)), channel) for channel, first, second in stalled[["channel", "first", "second"]]}
    return [
        f"{labels[first]} and {labels[second]} tied in {names[channel]} in every run that they shared, which cannot "
        f"show that their means are equal: give {names[channel]} a delta."
        for first, second, channel in sorted(ties)[:MOST_NOTES]
    ]


def have_point_masses(samples: Samples) -> bool:
    """Whether the output is binary, or some varying system repeats its last value in a quarter of its runs or more."""
    count, repeats = samples.count[0], samples.repeats[0]
    return bool(samples.binary[0] or np.any((4 * repeats >= count) & (samples.squares[0] > 0)))


def pairing_gain(samples: Samples, selected: int, setting: Setting) -> float | None:
    """The variance reduction from common random numbers: a difference's variance without them, over that with them.

    It is taken between the selection and the rival with the most runs, which is the comparison that costs most.
    A low ratio leads to a note that doubts the model, so it is returned only if the correlation is clearly low.
    """
    count, scenarios = samples.count[0].copy(), setting.scenarios
    own = selected * scenarios + int(count[selected * scenarios : (selected + 1) * scenarios].argmax())
    count[selected * scenarios : (selected + 1) * scenarios] = 0
    if setting.baseline is not None:  # it is run for the interval of the gain, however far behind it is
        rows = slice(setting.baseline * scenarios, (setting.baseline + 1) * scenarios)
        count[rows] = np.minimum(count[rows], np.delete(count, rows).max(initial=0) or count.max())
    rival = int(np.where(count == count.max(), samples.mean[0], -np.inf).argmax())
    shared = min(samples.count[0, own], count[rival])
    if shared < FEWEST_PAIRED:
        return None
    row = int(np.argmax(samples.squares[:, own] > 0))  # the first channel that varies
    first, second = (samples.pool[samples.start[row, x] :][:shared] for x in (own, rival))
    if not first.var() or not second.var():
        return None
    apart = float(first.var() + second.var())
    gain = apart / max(float((first - second).var()), apart / LARGEST_GAIN)
    return gain if gain >= NO_GAIN or _are_out_of_step(first, second) else None


def _are_out_of_step(first: Floats, second: Floats) -> bool:
    """Fisher's one-sided 95% test that their correlation is below `IN_STEP`."""
    return bool(np.corrcoef(first, second)[0, 1] < math.tanh(math.atanh(IN_STEP) - 1.645 / math.sqrt(len(first) - 3)))
