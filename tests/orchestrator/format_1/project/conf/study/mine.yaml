problem: {simulate: "model.py:simulate", alternatives: [0, 0.3, 0.6]}
budget: 90
report: false
tracking: {enabled: false}
cluster: {workers: 1}
