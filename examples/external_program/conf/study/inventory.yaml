# The cheapest ordering rule, from a program and a table of alternatives
problem:
  program: ["{python}", inventory.py, --reorder-at, "{reorder_at}", --fill-to, "{fill_to}", --seed, "{seed}"]
  alternatives: rules.csv
  timeout: 60
budget: 400
confidence: 0.95
