from dataclasses import dataclass
from typing import ClassVar

from policies.arrays import Choices, Floats
from policies.beliefs.normal import NormalBelief
from policies.maths.choice import best_log_gain
from policies.maths.gain import log_gains, step_spreads
from policies.maths.routes import route_gaps
from policies.policy import Effort, IndependentPolicy
from policies.setting import Draws, Setting, require


@dataclass(frozen=True)
class GraphKG(IndependentPolicy):
    """Measure the link of a network where one observation is expected to improve the best route most.

    The gain of a link is `σ̃·f(−|V⁺ − V⁻|/σ̃)`, with `f(z) = z·Φ(z) + φ(z)` (Ryzhov and Powell 2011). V⁺ and V⁻ are the
    values of the best routes with and without it, by the posterior means, and σ̃ is the standard deviation of the
    change that an observation makes to its mean. Two passes over the links give them all, and no route is listed.

    Raises:
        ValueError: From `check`, if the problem is not a network.

    Example:
        >>> from policies.structured.graph_kg import GraphKG
        >>> GraphKG()
        GraphKG()

        In a sweep: `policies=graph_kg problems=network`.
    """

    serves_routes: ClassVar[bool] = True

    def check(self, setting: Setting) -> None:
        require(setting.prior is not None and setting.prior.links is not None, "it is for the problem `network`")

    def choose(self, belief: NormalBelief, rng: Draws) -> Choices:
        return best_log_gain(self.log_gains(belief), belief.count)

    def log_gains(self, belief: NormalBelief) -> Floats:
        prior = belief.setting.prior
        assert prior is not None
        assert prior.links is not None
        return log_gains(route_gaps(prior.links, belief.mean), step_spreads(belief.variance, belief.noise))

    def effort(self, setting: Setting) -> Effort:
        return Effort(8e-8 * setting.systems, 12 * setting.systems)
