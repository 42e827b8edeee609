# Subset selection: the best 3 of 8 items, whose values add up
_target_: simulators.generated.Subsets
