# The best mean - alpha * sd
_target_: policies.selection.RiskAverse
