"""Distributed ranking and selection: find the best alternative when simulation is noisy and costly."""

from orchestrator.bootstrap import load_siblings

load_siblings()
