# The benchmark of Zhang and Ding (2016): 10 alternatives under 10 correlated scenarios
use: gaussian
goal: min
alternatives: 10
scenarios: 10
prior_mean: {low: -1, high: 1}
prior_variance: 100
length: 1
noise: 1
