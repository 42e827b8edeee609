# Robust: mkg with weights fitted at every step
_target_: policies.robust.weighted_kg.AdaptiveWeightedKG
