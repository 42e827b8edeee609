# Song (2019): risk sets of the queue, from fresh data each time (the paper: replications=120 budget=453000)
replications: 24
budget: 16000
problems:
  queue_data: {kappa: 0, draws: 101, alpha: 0.2, delta: 1}
policies: [srsi_plus, srsi, srsi_m, srsi_v, naive_mc]
