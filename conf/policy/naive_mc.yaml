# Risk set: every alternative under every scenario, equally
_target_: policies.risk.naive_mc.NaiveMonteCarlo
