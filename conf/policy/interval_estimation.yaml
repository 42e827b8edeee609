# The highest mean + z * sd
_target_: policies.plain.interval_estimation.IntervalEstimation
