# The cheapest staffing that keeps the mean wait under ten minutes
problem:
  simulate: clinic.py:simulate
  alternatives:
    nurses: [1, 2, 3, 4]
    doctors: [2, 3, 4]
  objective: wages
  goal: min
  constraints:
    wait: {max: 10, tolerance: 1}
budget: 2000
confidence: 0.95
