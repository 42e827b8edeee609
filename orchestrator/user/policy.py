from dataclasses import dataclass
from typing import Any

from orchestrator.errors import UserError
from policies.arrays import Choices
from policies.policy import Policy
from policies.setting import Draws, Setting


@dataclass(frozen=True)
class _Adopted(Policy):
    """An object that has only `choose`, with the defaults for all the rest."""

    chooser: Any

    @property
    def name(self) -> str:
        return type(self.chooser).__name__

    def check(self, setting: Setting) -> None:
        """It sees systems, whether or not they have scenarios."""

    def choose(self, belief: Any, rng: Draws) -> Choices:
        return self.chooser.choose(belief, rng)


def as_policy(candidate: Any) -> Policy:
    if isinstance(candidate, type) or not callable(getattr(candidate, "choose", None)):
        raise UserError(f"a policy is an object with a method choose(self, belief, rng), and {candidate!r} is not")
    return candidate if isinstance(candidate, Policy) else _Adopted(candidate)
