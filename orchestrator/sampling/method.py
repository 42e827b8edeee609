from dataclasses import dataclass

from orchestrator.sampling.consult import consult
from policies.arrays import Ints
from policies.beliefs.normal import NormalBelief
from policies.policy import Policy
from policies.selection import SelectionRule
from policies.setting import Setting
from policies.stopping import StoppingRule


@dataclass(frozen=True)
class Method:
    """A policy with the rules that go around it."""

    policy: Policy
    selection: SelectionRule | None = None  # the policy's own, if not given
    stopping: StoppingRule | None = None
    in_flight: int = 1  # decision n uses the observations up to n − in_flight

    @property
    def window(self) -> int:
        """How many observations may still be pending at a decision."""
        return 0 if self.policy.in_rounds else self.in_flight - 1

    def calls_at_once(self, given: int | None) -> int | None:
        """The most that a study has under way. A round has no limit, unless the user has `given` one."""
        return given if self.policy.in_rounds else self.in_flight

    @property
    def may_stop(self) -> bool:
        return self.stopping is not None or self.policy.stops_itself

    def check(self, setting: Setting) -> None:
        self.policy.check(setting)
        if self.stopping is not None:
            self.stopping.check(setting)

    def select(self, belief: NormalBelief) -> Ints:
        return consult(self.selection or self.policy, "select", belief)
