# expected_worst_kg against the paper's best, on other sizes, noise, correlation and models, with the two gains apart
replications: 1000
points: 10
problems:
  many_alternatives: {use: robust_gaussian, alternatives: 30, scenarios: 3, budget: 45}
  many_scenarios: {use: robust_gaussian, alternatives: 3, scenarios: 30, budget: 45}
  heavy_noise: {use: robust_gaussian, noise: 100, budget: 100}
  independent: {use: robust_gaussian, length: 0, budget: 50}
  smooth: {use: robust_gaussian, length: 5, budget: 25}
  long_run: {use: robust_gaussian, alternatives: 5, scenarios: 4, noise: 25, budget: 300}
  robust_queue: {budget: 1200, customers: 500}
  robust_ambulance: {budget: 700, warm_up_hours: 10}
policies:
  expected_worst_kg:
  mkg_expected_worst: {use: mkg, selection: expected_worst}
  mkg:
  mawkg:
  robust_ocba:
