"""The search of ranges beside Optuna's TPE, CMA-ES, and SimOpt's ASTRO-DF and Nelder-Mead. It needs the `peers` extra.

    python -m benchmarks.ranges                                 our six problems and five of SimOpt's
    python -m benchmarks.ranges --problems exact SAN-1          groups (exact, simopt, held_out) or single problems
    python -m benchmarks.ranges --methods ours cma --repeats 10
    python -m benchmarks.ranges --cache FOLDER                  by default outputs/ranges
    python -m benchmarks search_time                            the search's own time a run

A figure is the percent of the start's gap that is left after 1,000 runs, as a mean and its standard error. The peers'
answers and the scores of all points are cached, so delete a problem's folder after changing it or a peer. Our own
answers are never cached. The `held_out` problems run only when named, and must not be used for tuning.
"""
