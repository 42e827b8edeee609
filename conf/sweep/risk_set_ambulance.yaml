# Song (2019): risk sets of the best site, the centre of the map and the busiest zone
replications: 10
budget: 600
problems:
  ambulance_data:
    candidate: [23, 21, 30]
policies:
  srsi: {repeats: 2, design_size: 108}
  srsi_plus: {repeats: 2, design_size: 108}
