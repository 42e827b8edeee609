replications: 6
budget: 30
points: 3
report: false
tracking: {enabled: false}
problems:
  mine: {simulate: "model.py:simulate", alternatives: [0, 0.5], reference_runs: 20}
  queue: {max_capacity: 4, customers: 50, delta: 0.5}
policies:
  kg: {in_flight: [1, 3]}
  ocba: {selection: risk_averse}
