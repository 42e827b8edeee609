from dataclasses import dataclass
from typing import ClassVar, Literal

from policies.arrays import Choices
from policies.beliefs.normal import NormalBelief
from policies.plain.largest_gain import largest_gain
from policies.policy import IndependentPolicy
from policies.setting import Draws, Setting, require


@dataclass(frozen=True)
class KnowledgeGradient(IndependentPolicy):
    """Sample the alternative where one observation is expected to raise the best posterior mean most.

    That gain is the knowledge gradient `σ̃·f(−Δ/σ̃)` (Frazier, Powell and Dayanik 2008), with `f(z) = z·Φ(z) + φ(z)`. Δ
    is the distance from the alternative's mean to the best other mean. `σ̃ = σ² / sqrt(σ² + λ)` is the standard
    deviation of the change in its mean, for a posterior variance σ² and a variance λ of one observation.

    With unknown variance, f is built on Student's t: `f(z) = (ν + z²)/(ν − 1)·t(z) + z·T(z)`, where `ν = n − 1` after n
    observations of the alternative. Any correlation in the prior is left out. `CorrelatedKG` uses it.

    Args:
        variance: Whether λ is taken as known. "known" uses the normal f, with sample variances where there is no prior.
            "unknown" uses Student's f, and a first stage replaces any prior. "auto" is "known" if the problem has a
            prior, and "unknown" otherwise.
        per_cost: Whether to divide each gain by the problem's cost of observing that alternative. The budget still
            counts observations.

    Raises:
        ValueError: From `check`, if the problem has several scenarios, if `per_cost` is set and the problem has no
            costs, or if the variance is unknown and the problem's `first_stage` is below 3.

    Example:
        >>> from policies.plain.kg import KnowledgeGradient
        >>> KnowledgeGradient(variance="unknown")
        KnowledgeGradient(variance='unknown', per_cost=False)

        In a study's config: `policy={use: kg, variance: unknown}`.
    """

    follows_updates: ClassVar[bool] = True
    variance: Literal["auto", "known", "unknown"] = "auto"
    per_cost: bool = False

    def uses_prior(self, setting: Setting) -> bool:
        return setting.prior is not None and self.variance != "unknown"

    def _uses_student(self, setting: Setting) -> bool:
        return self.variance != "known" and not self.uses_prior(setting)

    def check(self, setting: Setting) -> None:
        super().check(setting)
        require(setting.costs is not None or not self.per_cost, "per_cost needs the problem to have costs")
        enough = setting.first_stage >= 3 or not self._uses_student(setting)
        require(enough, "with unknown variance it needs a first_stage of at least 3")

    def choose(self, belief: NormalBelief, rng: Draws) -> Choices:
        return largest_gain(belief, self._uses_student(belief.setting), self.per_cost, valued=False)[0]
