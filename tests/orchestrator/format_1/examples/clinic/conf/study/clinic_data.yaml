# The same, when all that is known of consultations is 40 measured times
defaults: [clinic]
problem:
  inputs:
    consultation: consultations.csv
  delta: 20
budget: 1000
