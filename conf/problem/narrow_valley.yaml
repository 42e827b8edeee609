# Ranges, for solvers: six reals in a rotated valley, with independent noise
simulate: simulators.surfaces:narrow_valley
ranges:
  x1: &range {low: -5.0, high: 5.0}
  x2: *range
  x3: *range
  x4: *range
  x5: *range
  x6: *range
start: {x1: -1.0, x2: -1.0, x3: -1.0, x4: -1.0, x5: -1.0, x6: -1.0}
goal: min
common_random_numbers: false
seconds_per_call: 0.0001
truth: simulators.surfaces:mean_narrow_valley
optimum: 0
