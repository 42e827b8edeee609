# Powell (2010): linear beliefs on 87,000 compounds, and on the 142,506 ways to pick 5 of 30 items
replications: 8
budget: 100
points: 20
metrics: [oc, value, pcs]
problems:
  compounds:
  subsets: {items: 30, size: 5}
policies: [linear_kg, monte_carlo_kg, kg, explore]
