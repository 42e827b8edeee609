"""The parts of a local search: blocks of runs, the surfaces that are fitted to them, and the step."""
