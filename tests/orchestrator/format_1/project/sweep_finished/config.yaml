# python -m orchestrator +sweep=mine output=sweep_finished
seed: 0
output: sweep_finished
report: false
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
problems:
  mine:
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
    reference_runs: 20
    alternatives:
    - 0
    - 0.5
  queue:
    goal: min
    first_stage: 5
    costs: null
    discount: 1.0
    delta: 0.5
    max_capacity: 4
    customers: 50
    waiting_cost: 1.0
    revenue: 200.0
    mean_gap: 1.0
    mean_service: 1.1
    scenarios: null
policies:
  kg[in_flight=1]:
    variance: auto
    per_cost: false
  kg[in_flight=3]:
    variance: auto
    per_cost: false
    in_flight: 3
  ocba:
    step: 1
    selection:
      use: risk_averse
      alpha: null
      epsilon: null
replications: 6
budget: 30
points: 3
quartiles_at: []
target_pcs:
- 0.5
- 0.9
metrics: null
skip_inapplicable: false
fail_fast: false
dry_run: false
