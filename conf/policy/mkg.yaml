# Robust: the largest knowledge gradient of any alternative's worst case
_target_: policies.robust.mkg.MaximumKG
