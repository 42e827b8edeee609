# Every bundled policy and problem, at a size that takes a moment.
replications: 4
points: 4
skip_inapplicable: true
problems:
  gaussian: {alternatives: 6, length: 2, delta: 0.2, budget: 60}
  slippage: {alternatives: 4, budget: 60}
  monotone: {alternatives: 4, goal: min, budget: 60}
  subsets: {items: 4, size: 2, budget: 60}
  queue: {max_capacity: 8, customers: 60, delta: 2, budget: 80}
  ambulance: {warm_up_hours: 2, hours: 8, first_stage: 3, budget: 140}
  robust_gaussian: {alternatives: 3, scenarios: 3, budget: 30}
  robust_queue: {max_capacity: 3, customers: 60, budget: 70}
  queue_data: {max_capacity: 4, customers: 60, draws: 3, sample_size: 20, resample: true, reference_customers: 500, budget: 70}
policies:
  boltzmann:
  correlated_kg:
  epsilon_greedy:
  equal:
  expected_worst_kg:
  exploit:
  explore:
  gittins:
  interval_estimation:
  kg:
  kg_star:
  kn:
  lls:
  mawkg:
  max_variance:
  mkg:
  mwkg:
  naive_mc:
  nkg:
  ocba:
  ocba_ll:
  online_kg:
  rkg:
  robust_ocba:
  sequential_halving:
  srsi: {repeats: 6, design_size: 10, starts: 1}
  srsi_m: {repeats: 6, design_size: 10, starts: 1}
  srsi_plus: {repeats: 6, design_size: 10, starts: 1}
  srsi_v: {repeats: 6, design_size: 10, starts: 1}
  thompson:
  top_two_thompson:
  ucb_e:
  delayed_kg: {use: kg, in_flight: 4}
  delayed_ocba: {use: ocba, step: 7, in_flight: 3}
  delayed_kn: {use: kn, in_flight: 3}
  delayed_mkg: {use: mkg, in_flight: 8}
  stopped_kg: {use: kg, in_flight: [1, 3], selection: risk_averse, stopping: {use: kg_below_cost, cost: 0.01}}
