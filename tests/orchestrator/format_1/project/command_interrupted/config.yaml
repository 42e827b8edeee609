# python -m orchestrator +study=mine output=command_interrupted
seed: 0
output: command_interrupted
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
  alternatives:
  - 0
  - 0.3
  - 0.6
policy:
  name: KnowledgeGradient
  variance: auto
  per_cost: false
budget: 90
time_limit: null
confidence: null
in_flight: 8
risk_policy: null
risk_share: 0.6
review:
  alpha: null
  delta: null
  draws: null
