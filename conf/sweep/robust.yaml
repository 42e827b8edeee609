# The experiment of Zhang and Ding (2016): six policies on the best worst case
replications: 1000
budget: 100
quartiles_at: [20, 50]
problems: [robust_gaussian]
policies: [equal, max_variance, nkg, mkg, mwkg, mawkg]
