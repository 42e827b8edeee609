# Ranges, for solvers: the two levels of an (s, S) inventory
simulate: simulators.inventory:inventory_cost
ranges:
  reorder_at: {low: 0, high: 200, integer: true}
  order_up_to: {low: 1, high: 300, integer: true}
where: reorder_at < order_up_to
start: {reorder_at: 80, order_up_to: 160}
goal: min
seconds_per_call: 0.0001
truth: simulators.inventory:mean_inventory_cost
optimum: 50.40601989289
