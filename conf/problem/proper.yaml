# 50 alternatives under heavy noise (Ryzhov, Defourny and Powell 2012)
use: gaussian
alternatives: 50
prior_variance: {low: 50, high: 450}
noise: 10000
