# Stop when the best knowledge gradient is below the cost of an observation
_target_: policies.stopping.KgBelowCost
