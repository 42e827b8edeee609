# Stop when the selection is within delta of the best at a confidence that holds whenever one stops
_target_: policies.guarantee.stopping.Guarantee
