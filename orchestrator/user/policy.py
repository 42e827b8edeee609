from dataclasses import dataclass
from typing import Any

from orchestrator.errors import UserError
from policies.arrays import Choices
from policies.policy import Policy
from policies.setting import Draws, Setting


@dataclass(frozen=True)
class _Adopted(Policy):
    """Adapts an object that has only `choose` to `Policy`, with the defaults for the other methods."""

    chooser: Any

    @property
    def name(self) -> str:
        return type(self.chooser).__name__

    def check(self, setting: Setting) -> None:
        """Accept any problem, since `choose` picks among systems whether or not they have scenarios."""

    def choose(self, belief: Any, rng: Draws) -> Choices:
        return self.chooser.choose(belief, rng)


def as_policy(candidate: Any) -> Policy:
    if isinstance(candidate, type) or not callable(getattr(candidate, "choose", None)):
        raise UserError(f"a policy is an object with a method choose(self, belief, rng), and {candidate!r} is not")
    return candidate if isinstance(candidate, Policy) else _Adopted(candidate)
