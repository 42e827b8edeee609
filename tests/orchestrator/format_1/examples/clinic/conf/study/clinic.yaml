# How many nurses and doctors?
problem:
  simulate: clinic.py:simulate
  alternatives:
    nurses: [1, 2, 3, 4]
    doctors: [2, 3, 4]
  goal: min
budget: 400
