# OCBA for linear loss (He, Chick and Chen 2007)
_target_: policies.plain.ocba_ll.OcbaLinearLoss
