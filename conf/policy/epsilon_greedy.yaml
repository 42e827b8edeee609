# Exploit, but explore with a fixed or falling probability
_target_: policies.plain.greedy.EpsilonGreedy
