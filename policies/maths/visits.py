import numpy as np

from policies.arrays import NOTHING, Ints
from policies.compiled import kernel


@kernel
def number_visits(systems: Ints, visited: Ints, asked: Ints, budget: int) -> tuple[Ints, bool]:
    """Say which visit to its system each choice is, and strike out of `systems` the choices beyond the budget.

    Counts the rest in `visited` and `asked`. Also returns whether there are any.
    """
    visits, any_left = np.zeros(systems.shape, np.int64), False
    for row in range(systems.shape[0]):
        for column in range(systems.shape[1]):
            system = systems[row, column]
            if system < 0 or asked[row] >= budget:
                systems[row, column] = NOTHING
            else:
                visits[row, column] = visited[row, system]
                visited[row, system] += 1
                asked[row] += 1
                any_left = True
    return visits, any_left
