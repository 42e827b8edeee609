from dataclasses import dataclass, replace
from functools import cached_property

from orchestrator.sampling.consult import consult, is_bundled
from policies.arrays import Flags, Ints
from policies.beliefs.normal import NormalBelief
from policies.policy import Policy
from policies.selection import SelectionRule
from policies.setting import Setting
from policies.stopping import ConclusionRule, StoppingRule


@dataclass(frozen=True)
class Method:
    """A policy with the rules that go around it."""

    policy: Policy
    selection: SelectionRule | None = None  # the policy's own, if not given
    stopping: StoppingRule | ConclusionRule | None = None
    in_flight: int = 1  # decision n uses the observations up to n − in_flight
    first_stage: int | None = None  # overrides the problem's first-stage sample size

    def within(self, setting: Setting) -> Setting:
        """`setting`, with this method's own `first_stage` if it has one."""
        return setting if self.first_stage is None else replace(setting, first_stage=self.first_stage)

    @property
    def window(self) -> int:
        """How many observations may still be pending at a decision."""
        return 0 if self.policy.in_rounds else self.in_flight - 1

    @property
    def may_stop(self) -> bool:
        return self.stopping is not None or self.policy.stops_itself

    @cached_property
    def is_bundled(self) -> bool:
        """Whether no part of it is the user's."""
        return all(is_bundled(part) for part in (self.policy, self.selection, self.stopping) if part)

    @cached_property
    def conclusion_rule(self) -> ConclusionRule | None:
        """The stopping rule if it stops on the statistical guarantee, and otherwise None."""
        return self.stopping if isinstance(self.stopping, ConclusionRule) else None

    def stop(self, belief: NormalBelief) -> Flags:
        """Which replications the stopping rule ends now."""
        if self.conclusion_rule is not None:
            return self.conclusion_rule.stop_with(belief, self.select, every_step=self.policy.in_rounds)
        return consult(self.stopping, "stop", belief)

    def check(self, setting: Setting) -> None:
        setting = self.within(setting)
        self.policy.check(setting)
        if self.stopping is not None:
            self.stopping.check(setting)

    def select(self, belief: NormalBelief) -> Ints:
        return consult(self.selection or self.policy, "select", belief)
