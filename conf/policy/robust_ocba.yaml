# Robust: optimal computing budget allocation (Gao et al. 2017)
_target_: policies.robust.robust_ocba.RobustOcba
