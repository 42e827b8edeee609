# Optimal computing budget allocation (Chen et al. 2000)
_target_: policies.plain.ocba.Ocba
