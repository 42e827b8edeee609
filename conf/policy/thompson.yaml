# The best of one draw from the belief
_target_: policies.plain.thompson.Thompson
