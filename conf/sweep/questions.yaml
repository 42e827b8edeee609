# Constraints, the best few and a Pareto front: how many observations until each answer is sure?
replications: 200
budget: 20000
points: 40
metrics: [observations, conclusive, wrong, pgs]
problems: [constrained, top_five, front]
policies:
  race: {stopping: guarantee}
  equal: {stopping: guarantee}
