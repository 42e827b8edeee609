# Robust: the knowledge gradient of the expected worst case
_target_: policies.robust.expected_worst.ExpectedWorstKG
