from dataclasses import dataclass

import numpy as np

from policies.arrays import Choices, Ints
from policies.beliefs.hierarchical import HierarchicalBelief
from policies.maths.choice import MOST_EXACT, best_log_gain
from policies.policy import Effort, Policy
from policies.setting import Draws, Observations, Setting, require
from policies.structured.pilot import pilot, scales


@dataclass(frozen=True)
class HierarchicalKG(Policy):
    """Sample the largest knowledge gradient, learning from groups of alternatives with no covariance given.

    Each level of aggregation splits the alternatives into groups, and each group has a mean and a precision β. An
    alternative's estimate weighs its groups by `1/(1/β + bias²)`, where the bias is the distance from its smallest
    group that has data. An observation moves every group that it is in, so the gain is that of correlated beliefs (Mes,
    Powell and Frazier 2011). Of over 2,000 alternatives, a decision compares only the 1,000 with the highest mean plus
    two standard deviations.

    Of the problem's prior it reads only the noise. It needs no observation of every alternative to start.

    Args:
        levels: For each level, the parameter that its groups share, or a list of several. By default each
            categorical parameter gives two levels: one that shares it, and one that shares all the others. Numeric
            parameters are merged in twos, fours and so on. The alternatives themselves, and all of them together, are
            always levels.
        pilot: The number of alternatives that are sampled twice, to estimate the noise, if there is no prior.

    Raises:
        ValueError: If `pilot` is below 2. From `check`, if the problem has several scenarios, if its alternatives have
            no parameters, or if `levels` names one that they lack.

    Example:
        >>> from policies.structured.hierarchical_kg import HierarchicalKG
        >>> HierarchicalKG(levels=[["depot", "fleet"], "depot"])
        HierarchicalKG(levels=[['depot', 'fleet'], 'depot'], pilot=10)

        In a study's config: `policy={use: hierarchical_kg, levels: [[depot, fleet], depot]}`.
    """

    levels: list[str | list[str]] | None = None
    pilot: int = 10

    def __post_init__(self) -> None:
        require(self.pilot >= 2, "pilot must be at least 2")

    def uses_prior(self, setting: Setting) -> bool:
        return False

    def check(self, setting: Setting) -> None:
        super().check(setting)
        known = setting.parameters()
        require(known or setting.alternatives == 1, "it needs alternatives with parameters, such as a grid")
        for name in (name for level in self._named_levels for name in level):
            require(name in known, f"levels names {name}, but the parameters that vary are {', '.join(known)}")

    @property
    def _named_levels(self) -> list[list[str]]:
        return [[level] if isinstance(level, str) else level for level in self.levels or ()]

    def first_stage(self, setting: Setting) -> Ints:
        return np.arange(0) if setting.prior is not None else pilot(setting, self.pilot)

    def believe(self, setting: Setting, first_stage: Observations, rng: Draws) -> HierarchicalBelief:
        if (prior := setting.prior) is None:
            _, _, noise = scales(first_stage)
        else:
            noise = np.maximum(prior.noise, 1e-9 * np.where(prior.variance > 0, prior.variance, 1))
        belief = HierarchicalBelief(setting, noise, self.groups(setting))
        belief.update(first_stage.systems, first_stage.values)
        return belief

    def groups(self, setting: Setting) -> Ints:
        """As (level, alternative), from the finest level to the coarsest."""
        parameters, size = setting.parameters(), setting.alternatives
        if self.levels is not None:
            shared = [[parameters[name].places for name in level] for level in self._named_levels]
        else:
            categories = [each.places for each in parameters.values() if each.numbers is None]
            numbers = [each.places for each in parameters.values() if each.numbers is not None]
            halvings = max((int(places.max()).bit_length() for places in numbers), default=0)
            shared = [[*categories, *(places >> shift for places in numbers)] for shift in range(1, halvings + 1)]
            shared += [[*categories[:at], *categories[at + 1 :], *numbers] for at in range(len(categories))]
            shared += [[places] for places in categories]
        splits = [_split(columns, size) for columns in ([np.arange(size)], *shared, [])]
        levels = sorted({split.tobytes(): split for split in splits}.values(), key=lambda split: -split.max())
        starts = np.cumsum([0, *(split.max() + 1 for split in levels[:-1])])
        return np.array(levels) + starts[:, None]

    def choose(self, belief: HierarchicalBelief, rng: Draws) -> Choices:
        return best_log_gain(belief.log_gains(), belief.count)

    def effort(self, setting: Setting) -> Effort:
        compared = min(setting.alternatives, MOST_EXACT)
        return Effort(1e-4 + 2e-8 * compared**2 + 3e-7 * setting.alternatives, 50 * setting.alternatives)


def _split(columns: list[Ints], size: int) -> Ints:
    """The groups that agree in all columns, numbered as they first appear, so that equal splits are equal arrays."""
    groups = np.zeros(size, np.int64)
    for column in columns:
        _, first, groups = np.unique(groups * (column.max() + 1) + column, return_index=True, return_inverse=True)
        groups = first.argsort().argsort()[groups]
    return groups
