# Frazier, Powell and Dayanik (2008): seven policies on 100 random problems (the paper: replications=100000)
replications: 100
points: 5
metrics: [oc, pcs, noc]
problems:
  random:
    instance: ${range:100}
policies:
  kg:
  interval_estimation:
  ocba_ll:
  lls:
  boltzmann:
  equal: {by: precision}
  exploit:
