# Powell (2010): under heavy noise one observation is worth almost nothing, and KG(*) beats KG
replications: 4000
budget: 500
problems:
  light_noise: &known_leaders
    use: gaussian
    alternatives: 6
    prior_mean: [1, 1, 0, 0, 0, 0]
    prior_variance: [0.02, 0.02, 1, 1, 1, 1]
    noise: 1
  heavy_noise:
    <<: *known_leaders
    noise: 100
policies: [kg_star, kg, equal]
