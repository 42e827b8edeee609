# The policies for plain and robust problems, on each that they apply to
replications: 200
points: 20
skip_inapplicable: true
problems:
  gaussian: {alternatives: 30, budget: 400, delta: 0.1}
  slippage: {budget: 400}
  monotone: {budget: 400}
  queue: {budget: 600, customers: 500, delta: 0.5}
  ambulance: {budget: 300, warm_up_hours: 10, delta: 0.5}
  robust_gaussian: {budget: 50}
  robust_queue: {budget: 1200, customers: 500}
  robust_ambulance: {budget: 700, warm_up_hours: 10}
policies:
  - equal
  - max_variance
  - kg
  - kg_star
  - correlated_kg
  - ocba
  - ocba_ll
  - lls
  - interval_estimation
  - boltzmann
  - explore
  - exploit
  - epsilon_greedy
  - gittins
  - online_kg
  - rkg
  - kn
  - race
  - thompson
  - top_two_thompson
  - sequential_halving
  - ucb_e
  - nkg
  - mkg
  - mwkg
  - mawkg
  - robust_ocba
  - expected_worst_kg
