# The quickest route for an emergency vehicle, where single links can be timed
_target_: simulators.network.Network
