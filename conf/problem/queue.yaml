# M/M/1/k queue: the capacity from 1 to 50 with the lowest net cost
_target_: simulators.queue.Queue
