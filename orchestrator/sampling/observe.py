"""The one place where a simulator is called. It may be the user's, and kernels check nothing of what they get."""

import time
from collections.abc import Callable

import numpy as np

from orchestrator.errors import RunError, SimulatorError
from orchestrator.sampling.batch import Batch, Calls
from orchestrator.user import printing
from orchestrator.user.simulator import UserSimulator
from orchestrator.user.tracebacks import user_traceback
from policies.arrays import Floats, Ints
from simulators.arrays import Outputs
from simulators.problem import Simulator


def observe(simulator: Simulator, systems: Ints, visits: Ints) -> Outputs:
    """Each output of these observations, as (replication, column)."""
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
    return {name: _checked(type(simulator).__name__, values, systems) for name, values in outputs.items()}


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


def _checked(name: str, values: Floats, systems: Ints) -> Floats:
    if values.shape != systems.shape:
        raise SimulatorError(f"{name}.sample must return the shape of systems, {systems.shape}, not {values.shape}")
    if not np.isfinite(values).all() and (faults := ~np.isfinite(values) & (systems >= 0)).any():
        raise SimulatorError(f"{name}.sample returned {values[faults][0]} for system {systems[faults][0]}")
    return np.ascontiguousarray(values)


def observe_some(simulator: Simulator, calls: Calls, seconds: float, keep: Callable[[Batch], None]) -> None:
    """Make the first of a study's `calls`, and more for about `seconds`. `keep` gets them even if a later one fails."""
    if not isinstance(simulator, UserSimulator):
        outputs = observe(simulator, calls.systems[None], calls.visits[None])
        keep(Batch(calls, {name: values[0] for name, values in outputs.items()}))
        return
    deadline, finished = time.monotonic() + seconds, []
    try:
        for observation in simulator.one_by_one(calls.systems[None], calls.visits[None]):
            finished.append(observation)
            if time.monotonic() > deadline:
                break
    finally:
        if finished:
            keep(
                Batch(
                    calls[: len(finished)], {name: np.array([each[name] for each in finished]) for name in finished[0]}
                )
            )
