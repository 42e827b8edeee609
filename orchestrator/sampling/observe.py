"""The one place where a simulator is called. Its outputs are checked here, because the kernels check nothing."""

import contextlib
import time
from collections.abc import Callable, Collection, Iterator
from itertools import groupby
from operator import attrgetter

import numpy as np

from orchestrator.errors import RunError, SimulatorError
from orchestrator.sampling.batch import Batch, Calls
from orchestrator.user.calling import printing
from orchestrator.user.calling.outputs import as_outputs, durations_in
from orchestrator.user.calling.simulator import Attempted, UserSimulator
from orchestrator.user.code.tracebacks import user_traceback
from policies.arrays import Floats, Ints
from simulators.arrays import Outputs
from simulators.problem import Simulator


def observe(simulator: Simulator, systems: Ints, visits: Ints, needed: Collection[str] = ()) -> Outputs:
    """Run the simulator, and return each output as (replication, column). Only the `needed` ones must be finite."""
    try:
        outputs = _sampled(simulator, systems.copy(), visits)
        outputs = {name: np.asarray(values, float) for name, values in outputs.items()}
    except RunError:
        raise
    except Exception as error:
        printed = printing.tail(_logged(simulator))
        raise SimulatorError(
            f"{type(simulator).__name__}.sample raised an error:\n{user_traceback(error)}{printed}"
        ) from error
    return {
        name: _checked(type(simulator).__name__, values, systems, is_needed=name in needed or len(outputs) == 1)
        for name, values in outputs.items()
    }


def _sampled(simulator: Simulator, systems: Ints, visits: Ints) -> Outputs:
    if type(simulator).__module__.startswith(("simulators.", "orchestrator.")):
        return simulator.sample_outputs(systems, visits)
    with printing.capture:  # a class of the user's
        outputs = simulator.sample_outputs(systems, visits)
    _logged(simulator)
    return outputs


def _logged(simulator: Simulator) -> bytes:
    printing.log(f"{type(simulator).__name__}.sample", printed := printing.capture.take())
    return printed


def _checked(name: str, values: Floats, systems: Ints, is_needed: bool) -> Floats:
    if values.shape != systems.shape:
        raise SimulatorError(f"{name}.sample must return the shape of systems, {systems.shape}, not {values.shape}")
    if not np.isfinite(values).all() and (faults := ~np.isfinite(values) & (systems >= 0)).any():
        if is_needed:
            raise SimulatorError(f"{name}.sample returned {values[faults][0]} for system {systems[faults][0]}")
        values = np.where(faults, np.nan, values)
    return np.ascontiguousarray(values)


def observe_some(
    simulator: Simulator,
    calls: Calls,
    needed: Collection[str],
    seconds: float,
    keep: Callable[[Batch], None],
    retries: int = 0,
) -> None:
    """Make `calls` in order for about `seconds`, and at least one. `keep` gets those that finish, even if one fails.

    `retries` is how many attempts at these calls have already failed.
    """
    if not isinstance(simulator, UserSimulator):
        outputs = observe(simulator, calls.systems[None], calls.visits[None], needed)
        keep(Batch(calls, {name: values[0] for name, values in outputs.items()}))
        return
    deadline, finished = time.monotonic() + seconds, []
    try:
        with contextlib.closing(simulator.one_by_one(calls.systems[None], calls.visits[None], retries=retries)) as made:
            for attempted in made:
                finished.append(attempted)
                if time.monotonic() > deadline:
                    break
    finally:
        for batch in _as_batches(calls, finished):
            keep(batch)


def _as_batches(calls: Calls, finished: list[Attempted]) -> Iterator[Batch]:
    start = 0
    for fault, group in groupby(finished, attrgetter("fault")):
        observations, retries, _ = zip(*group, strict=True)
        own, outputs = calls[start : start + len(retries)], as_outputs(observations)
        yield Batch(own, outputs, np.array(retries) if any(retries) else None, fault, durations_in(observations))
        start += len(retries)
