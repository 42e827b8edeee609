# The queue with inputs known through data, for risk sets and robust policies
_target_: simulators.queue_from_data.QueueFromData
