"""The one place that decides what is sampled when. Sweeps, studies and ask/tell all drive it."""

import numpy as np

from orchestrator.errors import RunError
from orchestrator.sampling.consult import consult
from orchestrator.sampling.method import Method
from orchestrator.sampling.pending import Pending, Request
from policies.arrays import NOTHING, Flags, Floats, Ints
from policies.beliefs.normal import NormalBelief
from policies.beliefs.runs import Runs
from policies.beliefs.shadow import Shadow
from policies.maths.visits import number_visits, split_queue
from policies.setting import Observations, Setting
from simulators.streams import StepDraws


class Scheduler:
    """Runs a method on a batch of replications: the first stage, then the policy's choices, up to the budget.

    What `ask` hands out is pending, and the policy allows for it. `take_due` takes back what must be told before the
    next decision: all but the latest `in_flight − 1`, or all if the policy works in rounds. A caller that tells just
    those, and then asks, gets decisions that depend on neither timing nor the other replications:

        while scheduler.ask() or scheduler.has_pending:
            if due := scheduler.take_due():
                scheduler.tell(due.systems, simulator.sample(*due))
    """

    def __init__(
        self, method: Method, setting: Setting, rng: StepDraws, whole_rounds: bool = False, keep_runs: bool = False
    ) -> None:
        setting = method.within(setting)
        self.method, self.setting, self._rng = method, setting, rng
        self._window = method.window
        self._choice = "choose_round" if whole_rounds else "choose"
        self.belief: NormalBelief | None = None  # until the first stage is in
        channels = 1 if setting.goal is None else setting.goal.channels
        keep_runs = keep_runs or method.policy.needs_runs or method.conclusion_rule is not None
        self.runs = Runs(setting.replications * channels, setting.systems) if keep_runs else None
        self.has_chosen = False  # whether the policy has placed any observation beyond the first stage
        self.asked = np.zeros(setting.replications, np.int64)
        self._visits = np.zeros((setting.replications, setting.systems), np.int64)
        self._design = method.policy.first_stage(setting)
        self._missing = np.bincount(self._design, minlength=setting.systems)  # of the first stage, by system
        self._missing_in_all = len(self._design)
        self._first_told = [Observations(self._visits[:, :0], np.zeros((setting.replications, 0)))]
        self._queue = Pending()
        self._shadow: Shadow | None = None
        self._steps = 0
        self._stopped = np.zeros(setting.replications, bool)
        self._idle: Flags = np.zeros(setting.replications, bool)  # chose nothing at the last step
        if not len(self._design):
            self._believe()

    @property
    def has_pending(self) -> bool:
        return self._queue.request is not None

    def ask(self, step: int | None = None) -> Request | None:
        """The next decision, or None if no replication wants more for now.

        `step` addresses the policy's random numbers. By default it counts the decisions.
        """
        if self.asked.min() >= self.setting.budget:
            self._idle[:] = True
            return None
        self._steps = self._steps + 1 if step is None else step
        return self.enqueue(self._first_stage_choices() if self.belief is None else self._choose(self.belief))

    def enqueue(self, systems: Ints) -> Request | None:
        """Make `systems` pending as if they had been chosen, as far as the budget goes."""
        visits, any_left = number_visits(systems, self._visits, self.asked, self.setting.budget)
        request = Request(systems, visits) if any_left else None
        if self._window:
            self._idle = systems.max(axis=1, initial=NOTHING) < 0
        if request is not None:
            self._queue.add(request)
        return request

    def take_due(self) -> Request | None:
        """The pending observations that the next decision must know. They are pending no longer: tell them."""
        if not self._window or (pending := self._queue.take()) is None:
            return self.take_pending()
        due, rest = split_queue(np.array(pending), self._window, self._idle)
        if (rest[0] >= 0).any():
            self._queue.add(Request(*rest))
        return Request(*due) if due.size else None

    def take_pending(self) -> Request | None:
        """Take all the pending observations, due or not. The caller must then tell them."""
        return self._queue.take()

    def take(self, system: int) -> None:
        """In a batch of one, count an observation of `system` as arrived, whether or not it was asked for."""
        if not self._queue.withdraw(system):
            self._visits[0, system] += 1
            self.asked += 1

    def cancel(self, system: int) -> None:
        """For a batch of one: a pending observation of `system` will never come, and does not count."""
        self.take(system)
        self._visits[0, system] -= 1
        self.asked -= 1

    def tell(self, systems: Ints, values: Floats) -> None:
        """Take in observations that are no longer pending, signed so that larger is better.

        With constraints, a top or a front, `values` is (replication, channel, column).
        """
        if values.ndim == 3:
            if self.runs is not None:
                self.runs.add(np.repeat(systems, values.shape[1], axis=0), values.reshape(-1, values.shape[2]))
            values = values[:, 0].copy()  # the belief is of the first objective alone
        elif self.runs is not None:
            self.runs.add(systems, values)
        if self.belief is not None:
            self.belief.update(systems, values)
            if self._shadow is not None:
                self._shadow.note(systems)
            return
        self._first_told.append(Observations(systems, values))
        told, counts = np.unique(systems[0][systems[0] >= 0], return_counts=True)
        self._missing_in_all -= int(np.minimum(counts, self._missing[told]).sum())
        self._missing[told] = np.maximum(self._missing[told] - counts, 0)
        if not self._missing_in_all:
            self._believe()

    def _believe(self) -> None:
        systems = np.hstack([each.systems for each in self._first_told])
        values = np.hstack([each.values for each in self._first_told])
        self._first_told = []
        self._rng.move_to(0)
        self.belief = self.method.policy.believe(self.setting, Observations(systems, values), self._rng)
        self.belief.runs = self.runs

    def _first_stage_choices(self) -> Ints:
        """The rest of the first stage. Once all is asked for it repeats, so that workers do not sit idle."""
        design = self._design
        if self.asked[0]:
            earlier = np.zeros_like(self._visits[:1])
            visits, _ = number_visits(design[None].copy(), earlier, np.zeros(1, np.int64), len(design))
            left = design[visits[0] >= self._visits[0, design]]
            design = left if len(left) else design[[self.asked[0] % len(design)]]
        return np.tile(design, (self.setting.replications, 1))

    def _choose(self, belief: NormalBelief) -> Ints:
        self._rng.move_to(self._steps)
        pending = self._queue.request
        supposed = belief if pending is None else self._supposing(belief, pending.systems)
        choices = self._checked(np.asarray(consult(self.method.policy, self._choice, supposed, self._rng)))
        if self.method.stopping is not None:
            self._stopped |= self.method.stop(belief)
            choices[self._stopped] = NOTHING
        self.has_chosen = True
        return choices

    def _supposing(self, belief: NormalBelief, pending: Ints) -> NormalBelief:
        if not (self.method.policy.follows_updates and Shadow.suits(belief)):
            return belief.supposing(pending)
        self._shadow = self._shadow or Shadow(belief)
        return self._shadow.supposing(pending)

    def _checked(self, choices: Ints) -> Ints:
        """Check a policy's choices, which the kernels would not, and return a copy as (replication, column)."""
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
        return choices
