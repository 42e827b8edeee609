# Normal noise around a truth drawn from an independent or correlated prior
_target_: simulators.gaussian.Gaussian
