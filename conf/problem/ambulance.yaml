# Ambulance dispatch: the best site on a 6x6 grid, or on your map (zones=FILE)
_target_: simulators.ambulance.Ambulance
