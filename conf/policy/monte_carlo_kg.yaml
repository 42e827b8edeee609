# Linear knowledge gradient among the winners of some posterior draws
_target_: policies.structured.linear_kg.MonteCarloKG
