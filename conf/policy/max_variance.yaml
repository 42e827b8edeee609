# The system whose mean is least certain
_target_: policies.max_variance.MaxVariance
