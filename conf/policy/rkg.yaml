# Knowledge gradient for a risk-averse selection
_target_: policies.plain.rkg.RobustKG
