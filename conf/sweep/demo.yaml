# A first look: policies on the queue, with independent and with common numbers, the ambulance grid and a robust queue
replications: 200
points: 50
skip_inapplicable: true
problems:
  queue: {budget: 1500, customers: 1000}
  queue_common: {use: queue, budget: 1500, customers: 1000, delta: 0.1, common_random_numbers: true}
  ambulance: {budget: 500, warm_up_hours: 50}
  robust_queue: {budget: 1500, customers: 1000}
policies: [equal, max_variance, kg, ocba, race, mkg, expected_worst_kg]
