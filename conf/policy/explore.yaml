# An alternative at random
_target_: policies.plain.greedy.Explore
