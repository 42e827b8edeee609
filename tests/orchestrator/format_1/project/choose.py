"""Usage: choose.py OUTPUT"""

import sys

import model

import orchestrator

print(orchestrator.select_best(model.simulate, [0, 0.3, 0.6], budget=90, output=sys.argv[1]))
