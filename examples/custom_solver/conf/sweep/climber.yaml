# A solver of our own, at two settings, against random search
replications: 10
budget: 500
problems: [inventory, activity_network]
solvers:
  climber: {step: [0.1, 0.3]}
  random_search:
