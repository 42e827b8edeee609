# Powell (2010): what correlated beliefs gain on a smooth curve, on subsets and on the two simulators
replications: 500
points: 50
problems:
  smooth: {use: gaussian, alternatives: 60, length: 10, budget: 50}
  subsets: {budget: 50}
  queue: {budget: 500, first_stage: 3, customers: 1000}
  ambulance: {budget: 250, first_stage: 3, warm_up_hours: 50}
policies: [correlated_kg, kg, equal]
