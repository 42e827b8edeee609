# The five cheapest of 50 designs
use: several_outputs
top: 5
delta: 0.4
