from dataclasses import dataclass

from policies.arrays import Ints
from policies.beliefs.normal import NormalBelief
from policies.policy import Policy
from policies.setting import Setting


@dataclass(frozen=True)
class Method:
    """A policy with the rules that go around it."""

    policy: Policy

    def check(self, setting: Setting) -> None:
        self.policy.check(setting)

    def select(self, belief: NormalBelief) -> Ints:
        return self.policy.select(belief)
