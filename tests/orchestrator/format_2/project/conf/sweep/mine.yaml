problems:
  mine: {simulate: "model.py:simulate", alternatives: [0, 1], reference_runs: 10}
policies: {equal: {}}
budget: 14
replications: 3
points: 2
report: false
tracking: {enabled: false}
cluster: {workers: 1}
