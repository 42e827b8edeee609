# Ranges, for solvers: four reals with 16 valleys
simulate: simulators.surfaces:valleys
ranges:
  x1: &range {low: -5.0, high: 5.0}
  x2: *range
  x3: *range
  x4: *range
start: {x1: 1.0, x2: 1.0, x3: 1.0, x4: 1.0}
goal: min
seconds_per_call: 0.0001
truth: simulators.surfaces:mean_valleys
optimum: -156.6646628151
