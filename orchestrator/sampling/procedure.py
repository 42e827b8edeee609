"""One method at work on a batch of replications: ask what to sample, then tell it what came out."""

import numpy as np

from orchestrator.errors import RunError
from orchestrator.sampling.consult import consult
from orchestrator.sampling.method import Method
from policies.arrays import NOTHING, Floats, Ints
from policies.beliefs.normal import NormalBelief
from policies.maths.visits import number_visits
from policies.setting import Observations, Setting
from simulators.streams import Draws


class Procedure:
    """Keeps the order of things: first stage, belief, then the policy's choices, and never more than the budget."""

    def __init__(self, method: Method, setting: Setting, rng: Draws) -> None:
        self.method, self.setting, self._rng = method, setting, rng
        self.belief: NormalBelief | None = None  # until the first stage is in
        self.asked = np.zeros(setting.replications, np.int64)
        self._visits = np.zeros((setting.replications, setting.systems), np.int64)
        self._design = method.policy.first_stage(setting)
        self._missing = np.bincount(self._design, minlength=setting.systems)
        self.first_stage = Observations(
            np.zeros((setting.replications, 0), np.int64), np.zeros((setting.replications, 0))
        )
        self._steps = 0
        self._stopped = np.zeros(setting.replications, bool)
        if not len(self._design):
            self._believe()

    def ask(self, pending: Ints | None = None) -> tuple[Ints, Ints] | None:
        """The next systems and their visit numbers, as (replication, column), or None when all have finished.

        `pending` holds the systems that were asked for and have not been told.
        """
        if self.asked.min() >= self.setting.budget:
            return None
        self._steps += 1
        systems = self._first_stage_step() if self.belief is None else self.choose(self._steps, pending)
        visits, any_left = number_visits(systems, self._visits, self.asked, self.setting.budget)
        return (systems, visits) if any_left else None

    def tell(self, systems: Ints, values: Floats) -> None:
        """Take in observations, already signed so that larger is better."""
        if self.belief is not None:
            self.belief.update(systems, values)
            return
        seen = self.first_stage
        self.first_stage = Observations(np.hstack([seen.systems, systems]), np.hstack([seen.values, values]))
        np.subtract.at(self._missing, systems[0], 1)
        if self._missing.max() <= 0:
            self._believe()

    def _first_stage_step(self) -> Ints:
        # Past its end the design repeats, to give work to actors that would otherwise wait for the last results.
        design = self._design if self._steps == 1 else self._design[[self.asked[0] % len(self._design)]]
        return np.tile(design, (self.setting.replications, 1))

    def _believe(self) -> None:
        self._rng.move_to(0)
        self.belief = self.method.policy.believe(self.setting, self.first_stage, self._rng)

    def choose(self, step: int, pending: Ints | None) -> Ints:
        """The policy's choices, checked. `step` addresses its random numbers."""
        belief = self.belief
        assert belief is not None
        self._rng.move_to(step)
        supposed = belief if pending is None or not pending.size else belief.supposing(pending)
        choices = np.asarray(consult(self.method.policy, "choose", supposed, self._rng))
        name, rows, systems = self.method.policy.name, self.setting.replications, self.setting.systems
        if choices.dtype.kind not in "iu" or choices.ndim not in (1, 2) or len(choices) != rows or not choices.size:
            raise RunError(
                f"{name}.choose must return whole numbers, one (or one row) for each of the {rows} replications, "
                f"but returned {choices.dtype} of shape {choices.shape}. Did it leave out axis=-1?"
            )
        choices = np.array(choices, np.int64, order="C").reshape(rows, -1)
        if choices.min() < -1 or choices.max() >= systems:
            raise RunError(
                f"{name}.choose returned {choices.min()} to {choices.max()}, but systems are 0 to {systems - 1}"
            )
        if self.method.stopping is not None:
            self._stopped |= consult(self.method.stopping, "stop", belief)
            choices[self._stopped] = NOTHING
        return choices
