# The lowest cost, when all that is known of consultations is 40 measured times
defaults: [clinic]
problem:
  objective: cost
  constraints: null
  delta: 20
  inputs:
    consultation: consultations.csv
budget: 1000
