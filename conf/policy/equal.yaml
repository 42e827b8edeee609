# Every system in turn
_target_: policies.equal.Equal
