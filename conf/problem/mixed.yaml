# Ranges, for solvers: a choice, a real, a log scale and a whole number
simulate: simulators.surfaces:mixed
ranges:
  kind: [a, b, c, d]
  share: {low: 0.0, high: 1.0}
  rate: {low: 0.0001, high: 10.0, log: true}
  count: {low: 1, high: 40, integer: true}
start: {kind: a, share: 0.5, rate: 1.0, count: 20}
goal: min
seconds_per_call: 0.0001
truth: simulators.surfaces:mean_mixed
optimum: 0
