# Drop the worse half in each round, for very many alternatives
_target_: policies.plain.halving.SequentialHalving
