# Every combination of some categorical parameters, whose effects add up
_target_: simulators.factorial.Factorial
