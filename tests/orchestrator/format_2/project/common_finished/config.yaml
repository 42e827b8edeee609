# 
seed: 0
output: null
report: true
data: {}
replay: null
cluster:
  address: null
  workers: null
  cpus: 1.0
  gpus: 0.0
  memory_gb: 0.0
  patience: 600.0
tracking:
  uri: null
  experiment: null
  enabled: false
problem:
  goal: min
  first_stage: 5
  costs: null
  discount: 1.0
  delta: 0.0
  objective: null
  constraints: null
  top: 1
  deltas: null
  common_random_numbers: true
  rarest: 0.05
  bounds: null
  baseline: null
  simulate: <simulate>
  program: null
  version: null
  scenarios: null
  timeout: 3600.0
  on_failure: stop
  seconds_per_call: 0.001
  truth: null
  reference_runs: 1000
  alternatives: <Alternatives>
policy:
  name: Equal
  by: count
budget: 120
time_limit: null
confidence: null
in_flight: 1
risk_policy: null
risk_share: 0.6
review:
  alpha: null
  delta: null
  draws: null
