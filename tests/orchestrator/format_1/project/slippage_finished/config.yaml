# python -m orchestrator +study=mine '~problem.simulate' '~problem.alternatives' problem.use=slippage problem.delta=0.3 problem.alternatives=3 output=slippage_finished
seed: 0
output: slippage_finished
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
  goal: max
  first_stage: 5
  costs: null
  discount: 1.0
  delta: 0.3
  alternatives: 3
  noise: 1.0
policy:
  name: KnowledgeGradient
  variance: auto
  per_cost: false
budget: 90
time_limit: null
confidence: null
in_flight: 1
risk_policy: null
risk_share: 0.6
review:
  alpha: null
  delta: null
  draws: null
