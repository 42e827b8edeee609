# At random, favouring high means, with optional cooling
_target_: policies.plain.boltzmann.Boltzmann
