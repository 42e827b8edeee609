"""Running a solver, which may be the user's."""

import contextlib
from collections.abc import Iterator

from orchestrator.errors import UserError
from orchestrator.user.code.tracebacks import user_traceback
from policies.search.search import Search
from policies.search.solver import Solver, Task
from simulators.streams import Stream, Streams


def begun(solver: Solver, task: Task, seed: int) -> Search:
    """A search that is about to make its first round."""
    with solver_errors():
        return Search(solver, task, Streams(seed, "study/search", range(1)).generator(Stream.POLICY))


@contextlib.contextmanager
def solver_errors() -> Iterator[None]:
    try:
        yield
    except UserError:
        raise
    except Exception as error:
        raise UserError(f"the solver raised an error:\n{user_traceback(error)}") from error
