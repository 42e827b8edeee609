# Powell (2010): policies that earn while they learn, with a finite horizon and with discounting
replications: 10000
metrics: [reward, pcs, noc]
problems:
  finite: {use: gaussian, alternatives: 20, budget: 100}
  discounted: {use: gaussian, alternatives: 20, budget: 150, discount: 0.95}
policies:
  online_kg:
  gittins:
  interval_estimation: {z: [1, 3.1]}
  epsilon_greedy: {c: 5}
  exploit:
  explore:
