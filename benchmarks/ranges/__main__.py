import argparse
import os
from pathlib import Path

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import orchestrator  # noqa: F401  (first, so that kernels are cached where the product caches them)
from benchmarks import ranges
from benchmarks.ranges.comparison import CACHE, GROUPS, METHODS, PROBLEMS, REPEATS, TUNED_ON, against_peers

parser = argparse.ArgumentParser(description=ranges.__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
parser.add_argument("--problems", nargs="+", choices=[*GROUPS, *PROBLEMS], default=TUNED_ON)
parser.add_argument("--methods", nargs="+", choices=list(METHODS), default=list(METHODS))
parser.add_argument("--repeats", type=int, default=REPEATS)
parser.add_argument("--cache", type=Path, default=CACHE)
options = parser.parse_args()
if options.repeats < 2:
    parser.error("a standard error needs at least 2 repeats")
for line in against_peers(**vars(options)):
    print(line, flush=True)
