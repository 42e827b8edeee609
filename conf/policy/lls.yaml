# LL(S), sequential linear loss (Chick and Inoue 2001)
_target_: policies.plain.lls.LinearLossSequential
