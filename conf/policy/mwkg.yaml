# Robust: mkg with weights fitted at the start
_target_: policies.robust.weighted_kg.WeightedKG
