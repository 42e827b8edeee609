# The ambulance map with its call counts taken as data, for risk sets and robust policies
_target_: simulators.ambulance_from_data.AmbulanceFromData
