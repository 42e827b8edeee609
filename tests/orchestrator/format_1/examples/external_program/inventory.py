"""An (s, S) inventory, as a program that could be written in any language. It prints a year's cost as its last line."""

import argparse
import random

parser = argparse.ArgumentParser()
for option in ("--reorder-at", "--fill-to", "--seed"):
    parser.add_argument(option, type=int, required=True)
options = parser.parse_args()

rng, stock, cost = random.Random(options.seed), options.fill_to, 0.0
for _week in range(52):
    if stock <= options.reorder_at:
        stock, cost = options.fill_to, cost + 100
    stock -= round(rng.expovariate(1 / 10))
    cost += max(stock, 0) + 9 * max(-stock, 0)
print(cost)
