# The best posterior mean, in the worst scenario if there are several
_target_: policies.selection.BestMean
