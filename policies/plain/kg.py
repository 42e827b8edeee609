from dataclasses import dataclass
from typing import Literal

from policies.arrays import Choices
from policies.beliefs.normal import NormalBelief
from policies.plain.largest_gain import largest_gain
from policies.policy import IndependentPolicy
from policies.setting import Draws, Setting, require


@dataclass(frozen=True)
class KnowledgeGradient(IndependentPolicy):
    """Sample the alternative with the highest `σ̃·f(−|mean − best other mean| / σ̃)` (Frazier, Powell and Dayanik 2008).

    With `variance="unknown"` f is built on Student's t, and a first stage replaces any prior. With "known" it is built
    on the normal, and sample variances stand in where there is no prior. "auto" is "known" if there is a prior.
    """

    variance: Literal["auto", "known", "unknown"] = "auto"
    per_cost: bool = False  # divide by the problem's cost of observing each alternative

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
        return largest_gain(belief, self._uses_student(belief.setting), self.per_cost)[0]
