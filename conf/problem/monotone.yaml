# Means in equal steps of delta
_target_: simulators.generated.MonotoneMeans
