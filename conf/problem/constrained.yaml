# The cheapest of 50 designs whose mean wait is at most 9.5
use: several_outputs
constraints: {wait: {max: 9.5, tolerance: 0.5}}
delta: 0.4
