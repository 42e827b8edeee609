"""What a solver is told, and what it asks for."""

from collections.abc import Generator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np

from policies.arrays import Floats, Ints
from policies.search.space import Space


@dataclass(frozen=True)
class Task:
    """All that a solver knows beforehand. It is not told the budget, so that a larger one goes on the same way.

    Args:
        space: Where it may look.
        tolerances: For each limit of each constraint, by how much a mean may miss it.
        width: The fewest runs that a round should have, to keep the workers busy.

    Example:
        >>> from policies.search.space import Axis
        >>> Task(Space((Axis(0.0, 1.0),), start=np.array([0.5]))).space.dimensions
        1
    """

    space: Space
    tolerances: tuple[float, ...] = ()
    width: int = 1


class Round(NamedTuple):
    """The runs that a solver wants next, and what it would recommend if they were never made.

    Args:
        points: One for each run, as (run, axis). They are snapped to the space.
        replications: Each run's number, from 0. Runs with one number share their random numbers. A run that was made
            before is not made again, and costs nothing.
        best: The point that it recommends so far.
        rivals: Other points that deserve a place in the confirmation, the most promising first.

    Example:
        >>> Round(np.array([[0.2], [0.8]]), np.array([0, 0]), best=np.array([0.5])).rivals
        ()
    """

    points: Floats
    replications: Ints
    best: Floats
    rivals: Sequence[Floats] = ()


class Outcome(NamedTuple):
    """What a round's runs gave. Both are NaN for a run that failed, or whose point `where` does not allow."""

    values: Floats  # the objective, signed so that larger is better
    margins: Floats  # (run, limit): how far inside each limit its output was. A mean of 0 or more meets the limit


Rounds = Generator[Round, Outcome, None]


@runtime_checkable
class Solver(Protocol):
    """A way to search ranges: a frozen dataclass whose fields are its parameters, with one method.

    Example:
        >>> class Centre:
        ...     def rounds(self, task, rng):
        ...         yield Round(task.space.start[None], np.array([0]), best=task.space.start)
        >>> isinstance(Centre(), Solver)
        True
    """

    def rounds(self, task: Task, rng: np.random.Generator) -> Rounds:
        """Yield one `Round` after another, each of which is answered with its `Outcome`.

        The search ends at the first round that the budget cannot pay for, or when this returns.

        Args:
            task: The space and the constraints.
            rng: The only source of randomness, so that a search can be resumed.
        """
