# The best posterior mean of the worst case
_target_: policies.robust.expected_worst.ExpectedWorst
