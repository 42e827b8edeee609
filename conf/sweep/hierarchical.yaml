# Powell (2010): learning across levels of aggregation, on 160 combinations of three categorical parameters
replications: 200
budget: 200
points: 40
metrics: [oc, noc, pcs]
problems:
  categories: {use: factorial, values: [4, 5, 8], residual: 0.25, noise: [1, 4]}
policies: [hierarchical_kg, kg, explore]
