"""A model with settings, a counter and a cache, which format 2 told apart by their bytecode."""

import os
from pathlib import Path

SETTINGS = {"slope": 0.4, "calls": 0}
SQUARES = {}


class Shop:
    rent = 1.0


def simulate(x, rng, scenario=None):
    SETTINGS["calls"] += 1
    if SETTINGS["calls"] > int(os.environ.get("STOP_AFTER", "1000000")):
        raise KeyboardInterrupt
    if x not in SQUARES:
        SQUARES[x] = x * x
    load = scenario["load"].mean if isinstance(scenario, dict) else scenario or 0
    value = Shop.rent + load + SETTINGS["slope"] * SQUARES[x] + rng.normal(size=9)[x]
    with Path("calls.log").open("a") as log:
        log.write(f"{x}:{value!r}\n")
    return value
