# python -m orchestrator +study=with_data output=data_finished
seed: 0
output: data_finished
report: false
data: {}
replay: null
cluster:
  address: null
  workers: 1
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
  simulate: model.py:simulate
  program: null
  scenarios: null
  timeout: 3600.0
  seconds_per_call: 0.001
  truth: null
  reference_runs: 1000
  draws: 8
  kappa: 0.0
  alpha: 0.2
  candidate: null
  alternatives:
  - 0
  - 0.3
  - 0.6
  inputs:
    load: load.csv
policy:
  name: KnowledgeGradient
  variance: auto
  per_cost: false
budget: 120
time_limit: null
confidence: null
in_flight: 8
risk_policy:
  name: SrsiPlus
  repeats: 2
  design_size: 18
  design_repeats: null
  alternative_kernel: matern
  input_kernel: hellinger
  starts: 2
risk_share: 0.6
review:
  alpha: null
  delta: null
  draws: null
