# Stop when Bonferroni's bound on the expected opportunity cost is below a bound
_target_: policies.stopping.EocBonferroni
