"""The one place where a simulator is called. It may be the user's, and kernels check nothing of what they get."""

import numpy as np

from orchestrator.errors import RunError, SimulatorError
from orchestrator.user.code import user_traceback
from policies.arrays import Floats, Ints
from simulators.problem import Simulator


def observe(simulator: Simulator, systems: Ints, visits: Ints) -> Floats:
    name = type(simulator).__name__
    try:
        values = np.asarray(simulator.sample(systems.copy(), visits), float)
    except RunError:
        raise
    except Exception as error:
        raise SimulatorError(f"{name}.sample raised an error:\n{user_traceback(error)}") from error
    if values.shape != systems.shape:
        raise SimulatorError(f"{name}.sample must return the shape of systems, {systems.shape}, not {values.shape}")
    if not np.isfinite(values).all() and (faults := ~np.isfinite(values) & (systems >= 0)).any():
        raise SimulatorError(f"{name}.sample returned {values[faults][0]} for system {systems[faults][0]}")
    return np.ascontiguousarray(values)


def observe_one(simulator: Simulator, system: int, visit: int) -> float:
    return observe(simulator, np.array([[system]]), np.array([[visit]])).item()
