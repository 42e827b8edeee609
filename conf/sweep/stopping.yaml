# Frazier, Powell and Dayanik (2008): KG under its own stopping rule, and under Bonferroni's bound on the opportunity cost
replications: 2000
budget: 2000
points: 20
metrics: [oc, observations]
problems:
  gaussian: {alternatives: 10, noise: 4}
policies:
  own_rule: {use: kg, stopping: {use: kg_below_cost, cost: [1.0e-2, 1.0e-3, 1.0e-5, 1.0e-7, 1.0e-12, 1.0e-20]}}
  bonferroni: {use: kg, stopping: {use: eoc_bonferroni, bound: [3, 1, 0.3, 0.1, 0.03]}}
