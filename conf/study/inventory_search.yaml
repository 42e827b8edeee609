# Search the two levels of an (s, S) inventory, and confirm the winner against the start
budget: 3000
confidence: 0.95
problem:
  use: inventory
  delta: 1
