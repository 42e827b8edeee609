# A first look: policies on the queue, the ambulance grid and a robust queue
replications: 200
points: 50
skip_inapplicable: true
problems:
  queue: {budget: 1500, customers: 1000}
  ambulance: {budget: 500, warm_up_hours: 50}
  robust_queue: {budget: 1500, customers: 1000}
policies: [equal, max_variance, kg, ocba, mkg, expected_worst_kg]
