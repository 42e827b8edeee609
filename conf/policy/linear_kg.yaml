# Knowledge gradient for means that are linear in features, at any number of alternatives
_target_: policies.structured.linear_kg.LinearKG
