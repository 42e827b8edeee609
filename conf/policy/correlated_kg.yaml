# Knowledge gradient that learns from similar alternatives
_target_: policies.plain.correlated_kg.CorrelatedKG
