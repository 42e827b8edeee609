# The leader against the rivals that it has not yet passed, in rounds: built for the guarantee
_target_: policies.race.Race
