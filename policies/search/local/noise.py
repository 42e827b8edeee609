"""What the runs at a search's centres say about the noise, whatever common random numbers cancel of it."""

from typing import NamedTuple

import numpy as np

from policies.arrays import Floats
from policies.search.local.blocks import Blocks

SPIKE = 30.0  # times the usual deviation, beyond which a run is taken for a rare event
# Points that are close together nearly always share a rare event, so their contrasts look exact and hide how its chance
# changes. This part of the noise from such events is therefore taken to be in every contrast.
UNSEEN = 0.3
FEWEST = 3  # runs at one centre that can show a spike


class Noise(NamedTuple):
    """By output, from the later half of the runs at the centres."""

    spread: Floats  # the standard deviation from run to run
    spike: Floats  # the size of the largest rare event
    floor: Floats  # the least noise that any contrast is taken to have, given those events
    mishap: Floats  # the size of the largest that was for the worse


def noise_of(blocks: Blocks) -> Noise:
    points, outcomes = (each[len(each) // 2 :, 0] for each in (blocks.points, blocks.outcomes))
    ran = ~np.isnan(outcomes[:, 0])
    points, outcomes = points[ran], outcomes[ran]
    stays = (points[1:] == points[:-1]).all(axis=1)
    changes = np.diff(outcomes, axis=0)[stays]
    spread = np.sqrt(np.square(changes).sum(axis=0) / max(2 * len(changes), 1))
    visits = [each for each in np.split(outcomes, 1 + np.flatnonzero(~stays)) if len(each) >= FEWEST]
    spikes = _spikes(visits) if visits else np.zeros((1, len(spread)))
    floor = UNSEEN * np.sqrt(np.square(spikes).mean(axis=0))
    return Noise(spread, np.abs(spikes).max(axis=0), floor, -spikes.min(axis=0, initial=0))


def _spikes(visits: list[Floats]) -> Floats:
    """Each run's deviation if it dwarfs what is usual, both at its own centre and at all. Otherwise 0."""
    deviations = [each - _middle(each) for each in visits]
    usual = np.repeat([_middle(np.abs(each)) for each in deviations], [len(each) for each in visits], axis=0)
    together = np.concatenate(deviations)
    return np.where(np.abs(together) > SPIKE * np.maximum(usual, _middle(usual)), together, 0.0)


def _middle(rows: Floats) -> Floats:
    return np.asarray(np.sort(rows, axis=0)[len(rows) // 2])
