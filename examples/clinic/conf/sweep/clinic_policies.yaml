# Which policy finds the best staffing soonest?
replications: 20
budget: 120
problems:
  clinic:
    simulate: clinic.py:simulate
    alternatives: {nurses: [2, 3, 4], doctors: [3, 4]}
    objective: cost
    reference_runs: 300
    seconds_per_call: 0.005
policies: [equal, kg, ocba]
