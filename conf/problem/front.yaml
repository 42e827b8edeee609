# The designs, of 50, that no other beats in both cost and wait
use: several_outputs
objective: {cost: min, wait: min}
delta: 0.4
