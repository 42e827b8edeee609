import os
import sys

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"  # one core, for both sides

import orchestrator  # noqa: F401  (first, so that kernels are cached where the product caches them)
from benchmarks import (
    busy_actors,
    deciding,
    faults,
    growth,
    guarantee,
    many_alternatives,
    one_look,
    questions,
    reading,
    risk_sets,
    simulating,
    soak,
    song,
    structures,
    whole_command,
)
from benchmarks.audit import derived, hindsight, precision, ranges
from benchmarks.audit.search import audit
from benchmarks.ranges import comparison, own_time

QUICK = {
    "ocba": deciding.ocba,
    "queue": simulating.queue,
    "ambulance": simulating.ambulance,
    "kg": deciding.kg,
    "mkg": deciding.mkg,
    "srsi": risk_sets.against_dense,
    "reading": reading.against_pandas,
    "import": structures.importing,
    "workers": whole_command.workers,
    "tiny": whole_command.tiny,
}
# These take minutes each, and run only when named.
SLOW = {
    "workers_long": whole_command.workers_long,
    "guarantee": guarantee.errors,
    "audit": audit,
    "hindsight": hindsight.rates,
    "derived": derived.rates,
    "precision": precision.coverage,
    "searches": ranges.statements,
    "faults": faults.rates,
    "mcb": one_look.coverage,
    "kn": guarantee.against_kn,
    "fixed_budget": guarantee.fixed_budget,
    "robust": guarantee.robust,
    "questions": questions.errors,
    "questions_cost": questions.against_equal,
    "soak": soak.soak,
    "pyprs": many_alternatives.against_pyprs,
    "ranges": comparison.against_peers,
    "search_time": own_time.per_run,
    "sizes": many_alternatives.sizes,
    "flow_line": many_alternatives.correctness,
    "overhead": many_alternatives.overhead,
    "growth": growth.alternatives,
    "linear": structures.linear,
    "graph": structures.graph,
    "song": song.full_budget,
    "srsi_long": risk_sets.long_run,
    "srsi_large": risk_sets.large,
    "calibration": risk_sets.calibration,
    "calibration_common": risk_sets.calibration_common,
    "replications": whole_command.replications,
    "cells": whole_command.cells,
    "driver": whole_command.driver,
    "busy": busy_actors.busy,
    "study_driver": busy_actors.study_driver,
    "in_flight": deciding.in_flight,
}

# Until it has freed a large block, glibc hands NumPy's temporaries back to the system, and a peer would pay page faults.
bytearray(30_000_000)

known = QUICK | SLOW
if unknown := set(sys.argv[1:]) - known.keys():
    sys.exit(f"unknown benchmark {', '.join(sorted(unknown))}: choose from {', '.join(known)}")
for name in sys.argv[1:] or QUICK:
    for line in known[name]():
        print(line, flush=True)
