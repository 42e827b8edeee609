# The best of very many designs of a production line: problem.total=128 has over a million
budget: 100_000_000
confidence: 0.95
problem:
  use: flow_line
  total: 20
  delta: 0.1
